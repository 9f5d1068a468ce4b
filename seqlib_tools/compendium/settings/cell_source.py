"""What can be read from the source of a notebook's cell, without running it."""

import ast
import dis
import re
from itertools import takewhile
from types import CodeType

# Papermill begins the cell that it injects with this line.
INJECTED_HEAD = "# Parameters\n"


def statements(source: str) -> list[ast.stmt]:
    """A cell's statements, with the code inside a magic such as %%time in that magic's place."""
    try:
        body = ast.parse(source).body
    except (SyntaxError, ValueError):  # a kernel's history also holds the cells that failed
        return []
    found = []
    for statement in body:
        match statement:
            case ast.Expr(ast.Call(ast.Attribute(attr=method), [*_, ast.Constant(str(code))])) if (
                method.endswith("_magic")
            ):
                found += statements(code)
            case _:
                found.append(statement)
    return found


def is_setup(source: str) -> bool:
    return re.search(r"^[^#\n]*\bChapter\(", source, re.MULTILINE) is not None


def assignments(source: str) -> dict[str, ast.expr]:
    """The variables that a cell assigns before it makes any chapter, and their expressions."""
    found: dict[str, ast.expr] = {}
    for statement in takewhile(lambda each: not is_setup(ast.unparse(each)), statements(source)):
        match statement:
            case ast.Assign(targets, value):
                for target in targets:
                    found |= _paired(target, value)
            case ast.AnnAssign(target, _, ast.expr() as value):
                found |= _paired(target, value)
    return {name: value for name, value in found.items() if not name.startswith("_")}


def of_type(source: str, kind: str) -> set[str]:
    """The variables with this type in their comment, as papermill reads it: `# type: str`."""
    return set(re.findall(rf"^(\w+) *=.*# *type: *{kind}\b", source, re.MULTILINE))


def literals(source: str) -> dict[str, object]:
    """The values of those of its assignments that need no computing."""
    found = {}
    for name, expression in assignments(source).items():
        try:
            found[name] = ast.literal_eval(expression)
        except (ValueError, TypeError):
            continue
    return found


def reads_and_binds(statement: ast.stmt) -> tuple[set[str], set[str]]:
    """The notebook's variables that a statement needs, in its functions too, and those it sets."""
    module = ast.Module([statement], [])
    try:
        return _reads_and_binds(compile(module, "cell", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT))
    except SyntaxError:
        return set(), set()


def binds_of(source: str) -> set[str]:
    return {name for each in statements(source) for name in reads_and_binds(each)[1]}


def _reads_and_binds(code: CodeType) -> tuple[set[str], set[str]]:
    reads: set[str] = set()
    binds: set[str] = set()
    for step in dis.get_instructions(code):
        if step.opname in ("STORE_NAME", "STORE_GLOBAL"):
            binds.add(step.argval)
        elif step.opname in ("LOAD_NAME", "LOAD_GLOBAL"):
            reads |= {step.argval} - binds
        elif isinstance(step.argval, CodeType):
            reads |= _reads_and_binds(step.argval)[0] - binds
    return reads, binds


def _paired(target: ast.expr, value: ast.expr) -> dict[str, ast.expr]:
    match target, value:
        case ast.Name(name), _:
            return {name: value}
        case ast.Tuple(names), ast.Tuple(values):
            pairs = zip(names, values, strict=False)
            return {k: v for pair in pairs for k, v in _paired(*pair).items()}
    return {}
