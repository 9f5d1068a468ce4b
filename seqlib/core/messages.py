"""Remarks, warnings and refusals, which keep their kind and their parts until they are shown.

Advice such as "give skip=[2, 3]" is right in Python and wrong at the command line, where it is
"--skip 2,3". So a message holds the arguments that it names apart from its words, and whoever shows
it says how an argument is spelt. Nothing ever has to search a finished sentence.
"""

import ast
import string
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias


class Argument(NamedTuple):
    """An argument that a message names: with its value, or with `...` for the name alone."""

    name: str
    value: Any = ...


Spelling: TypeAlias = Callable[[Argument], str]


def in_python(argument: Argument) -> str:
    name, value = argument
    return f"{name}=" if value is ... else f"{name}={value!r}"


class Message(str):
    """Text that is worded for Python, and can be worded again for another reader.

    The template is that of `str.format`, and a field with = in it names an argument. What follows
    the = is a part, a literal, or nothing. A part may itself be an `Argument` or a `Message`.
    `kind` lets code tell one message from another.

    >>> Message("Line {n} is odd; give {header=n} or {header=False}.", n=3)
    'Line 3 is odd; give header=3 or header=False.'
    """

    template: str
    kind: str
    parts: dict[str, Any]

    def __new__(cls, template: str, /, kind: str = "", **parts: Any) -> Self:
        message = super().__new__(cls, _Wording(in_python).vformat(template, (), parts))
        message.template = template
        message.kind = kind
        message.parts = parts
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.parts


def worded(said: object, spelling: Spelling) -> str:
    """A message, or the error or warning that carries it, with its arguments in this spelling."""
    if isinstance(said, BaseException) and len(said.args) == 1:
        said = said.args[0]
    if isinstance(said, Message):
        return _Wording(spelling).vformat(said.template, (), said.parts)
    return str(said)


def respelt(said: str, spelling: Spelling) -> str:
    """As `worded`, but a message keeps its parts, and so can be worded once more."""
    if not isinstance(said, Message):
        return said
    message = str.__new__(Message, worded(said, spelling))
    vars(message).update(vars(said))
    return message


def message_of(error: BaseException) -> str:
    """What an error or a warning says, still as a `Message` if it was given one."""
    said = error.args[0] if error.args else None
    return said if isinstance(said, Message) else str(error)


def kind_of(said: str) -> str:
    return said.kind if isinstance(said, Message) else ""


def joined(separator: str, texts: Sequence[str]) -> Message:
    """As `separator.join(texts)`, but each keeps its parts."""
    parts: dict[str, Any] = {f"part{i}": text for i, text in enumerate(texts)}
    return Message(separator.join(f"{{{name}}}" for name in parts), **parts)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


class _Wording(string.Formatter):
    def __init__(self, spelling: Spelling) -> None:
        self.spelling = spelling

    def get_field(self, field: str, _: Sequence[Any], parts: Mapping[str, Any]) -> tuple[Any, str]:
        name, is_argument, source = field.partition("=")
        if not is_argument:
            part = parts[name]
        elif source in parts:
            part = Argument(name, parts[source])
        else:
            part = Argument(name, ast.literal_eval(source or "..."))
        if isinstance(part, Argument):
            return self.spelling(part), name
        if isinstance(part, Message):
            return worded(part, self.spelling), name
        return part, name
