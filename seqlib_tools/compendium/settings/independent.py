"""Which of a notebook's variables owe nothing to its parameters, judged from the cells' source.

These must stay when the parameters change: a cell that a user has added above the parameters has
just run when Run All comes to them. In doubt, a variable counts as computed with the parameters.
"""

import ast
import copy
from collections.abc import Set

from .cell_source import binds_of, reads_and_binds, statements

# Through these, code reads variables without naming them.
SEE_ALL = ("globals", "locals", "vars", "eval", "exec")


class Independent:
    def __init__(self, variables: set[str]) -> None:
        # Every variable so far, even one that has since been deleted.
        self._seen = set(variables)
        # Those from before the first setup stay independent even if later cells use them.
        self._earlier = set(variables)
        # Each of the other independent ones, with all the variables that it was made from.
        self._made_from: dict[str, set[str]] = {}

    @property
    def names(self) -> set[str]:
        return self._earlier | self._made_from.keys()

    def follow(self, source: str, variables: Set[str], parameters: Set[str], ran: bool) -> None:
        """Take in a cell that has left these `variables`, and that `ran` to its end or did not."""
        is_free = [self._follow(each, parameters, ran) for each in statements(source)]
        if all(is_free):  # what it set without naming it, as `import *` does
            self._earlier |= variables - self._seen - binds_of(source)
        self._seen |= variables

    def _follow(self, statement: ast.stmt, parameters: Set[str], ran: bool) -> bool:
        reads, binds = reads_and_binds(statement)
        reads = self._with_sources(reads)
        at_once = self._with_sources(reads_and_binds(_without_bodies(statement))[0])
        is_free = ran and at_once.isdisjoint({*parameters, *SEE_ALL, *(self._seen - self.names)})
        self._seen |= binds
        if is_free:
            self._made_from |= dict.fromkeys(binds, reads)
        else:
            self._earlier -= binds
            for name in reads | binds:  # it may have changed in place what it read
                self._made_from.pop(name, None)
        return is_free

    def _with_sources(self, names: set[str]) -> set[str]:
        return names.union(*(self._made_from.get(name, ()) for name in names))


def _without_bodies(statement: ast.stmt) -> ast.stmt:
    """To define a function or a class computes nothing with what the functions read."""
    if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return statement
    hollow = copy.deepcopy(statement)
    for node in ast.walk(hollow):
        if isinstance(node, ast.FunctionDef):
            node.body = [ast.copy_location(ast.Pass(), node)]
    return hollow
