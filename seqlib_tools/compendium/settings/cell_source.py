"""What can be read from the source of a notebook's cell, without running it."""

import ast
import re
from collections.abc import Iterator
from itertools import takewhile

from IPython.core.inputtransformer2 import TransformerManager

# The magics that run their argument as the notebook's own code.
WRAPPERS = ("time", "capture", "prun")
SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Cell:
    """A cell, as far as the statement that makes a chapter."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.whole = _statements(source)
        self.statements = list(takewhile(lambda each: not _is_setup(each), self.whole))
        #: Each variable that it assigns, with the last statement that does.
        self.assigned = {name: each for each in self.statements for name in targets(each)}
        #: Papermill begins the cell that it injects with this line.
        self.is_headed = source.startswith("# Parameters\n")

    def expression(self, name: str) -> ast.expr | None:
        """What it assigns to a variable, if that stands by itself."""
        match self.assigned[name]:
            case ast.Assign([ast.Tuple(names)], ast.Tuple(values)) if len(names) == len(values):
                return dict(zip(map(ast.unparse, names), values, strict=True)).get(name)
            case ast.Assign([ast.Name(), *_], value) | ast.AnnAssign(value=value):
                return value
        return None

    def of_type(self, kind: str) -> set[str]:
        """The variables with this type in their comment, as papermill reads it: `# type: str`."""
        return set(re.findall(rf"^(\w+) *=.*# *type: *{kind}\b", self.source, re.MULTILINE))


def targets(node: ast.AST) -> Iterator[str]:
    """The public variables that a statement assigns, under an `if` too."""
    match node:
        case ast.Assign(found):
            pass
        case ast.AnnAssign(target, value=ast.expr()) | ast.AugAssign(target):
            found = [target]
        case _:
            found = []
            for child in [] if isinstance(node, SCOPES) else ast.iter_child_nodes(node):
                yield from targets(child)
    for each in found:
        yield from (name for name in names_in(each, ast.Store) if not name.startswith("_"))


def names_in(node: ast.AST, use: type[ast.expr_context] = ast.Load) -> list[str]:
    return [x.id for x in ast.walk(node) if isinstance(x, ast.Name) and isinstance(x.ctx, use)]


def _statements(source: str) -> list[ast.stmt]:
    try:
        body = ast.parse(TransformerManager().transform_cell(source)).body
    except (SyntaxError, ValueError):  # a kernel's history also holds the cells that failed
        return []
    found: list[ast.stmt] = []
    for statement in body:
        match statement:
            case ast.Expr(ast.Call(ast.Attribute(), [ast.Constant(magic), *_, ast.Constant(code)])):
                found += _statements(str(code)) if magic in WRAPPERS else [statement]
            case _:
                found.append(statement)
    return found


def _is_setup(statement: ast.stmt) -> bool:
    return not isinstance(statement, SCOPES) and bool(
        re.search(r"\bChapter\(", ast.unparse(statement))
    )
