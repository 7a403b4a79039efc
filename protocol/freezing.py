"""Copy the definitions that a module needs out of a source tree, as a package that stands alone."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

PACKAGE = "loop_protocol"
# Shared by every kept layout, so that it is imported and never copied.
SHARED = f"{PACKAGE}.legacy.folder"


def flat_name(module: str) -> str:
    return module.removeprefix(f"{PACKAGE}.").replace(".", "_")


def _is_copied(module: str | None) -> bool:
    return (module or "").partition(".")[0] == PACKAGE and module != SHARED


def _binds(statement: ast.AST) -> set[str]:
    """The module's names that a top-level statement defines or changes."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.alias):
        return {statement.asname or statement.name.partition(".")[0]}
    if isinstance(statement, ast.Name):
        return {statement.id}
    if isinstance(statement, ast.Assign):
        parts = statement.targets
    elif isinstance(statement, ast.AnnAssign | ast.AugAssign):
        parts = [statement.target]
    elif isinstance(statement, ast.Call):
        parts = [statement.func]
    elif isinstance(statement, ast.If):
        parts = [*statement.body, *statement.orelse]
    else:
        parts = list(ast.iter_child_nodes(statement))
    return {name for part in parts for name in _binds(part)}


def _uses(node: ast.AST) -> Iterator[tuple[str, str | None]]:
    """Each name that is read, with the attribute taken of it."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        yield node.value.id, node.attr
    elif isinstance(node, ast.Name):
        yield node.id, None
    else:
        for child in ast.iter_child_nodes(node):
            yield from _uses(child)
    for hint in (getattr(node, "annotation", None), getattr(node, "returns", None)):
        if isinstance(hint, ast.Constant) and isinstance(hint.value, str):
            yield from _uses(ast.parse(hint.value))


class _Simplified(ast.NodeTransformer):
    """One name to an import, and no docstrings."""

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        return [ast.ImportFrom(node.module, [name], node.level) for name in node.names]

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(body := getattr(node, "body", None), list):
            texts = [
                s for s in body if isinstance(s, ast.Expr) and isinstance(s.value, ast.Constant)
            ]
            node.body = [s for s in body if s not in texts] or body
        return super().generic_visit(node)


class Freezer:
    def __init__(self, tree: Path) -> None:
        self._tree = tree
        self._parsed: dict[str, list[ast.stmt]] = {}
        self._kept: dict[str, set[ast.stmt]] = defaultdict(set)
        self._seen: set[tuple[str, str, str | None]] = set()

    def _file(self, module: str) -> Path | None:
        folder = self._tree.joinpath(*module.split("."))
        # By the folder's own listing, since some file systems take `Plan` for `plan`.
        names = {path.name for path in folder.parent.glob("*")}
        if f"{folder.name}.py" in names:
            return folder.with_suffix(".py")
        return folder / "__init__.py" if folder.name in names else None

    def _statements(self, module: str) -> list[ast.stmt]:
        if module not in self._parsed:
            source = self._file(module).read_bytes()
            self._parsed[module] = _Simplified().visit(ast.parse(source)).body
        return self._parsed[module]

    def keep(self, module: str, name: str, attribute: str | None = None) -> None:
        """A name, and all that it needs."""
        if (module, name, attribute) in self._seen:
            return
        self._seen.add((module, name, attribute))
        for statement in self._statements(module):
            if name not in _binds(statement) and getattr(statement, "module", "") != "__future__":
                continue
            self._kept[module].add(statement)
            uses = list(_uses(statement))
            for node in ast.walk(statement):
                if isinstance(node, ast.ImportFrom) and _is_copied(node.module):
                    taken = [a for n, a in [*uses, (name, attribute)] if n in _binds(node)]
                    self._follow(node, taken)
            for use in uses:
                self.keep(module, *use)

    def _follow(self, node: ast.ImportFrom, attributes: list[str | None]) -> None:
        name = node.names[0].name
        if not self._file(inner := f"{node.module}.{name}"):
            return self.keep(node.module, name)
        every = [name for statement in self._statements(inner) for name in _binds(statement)]
        for attribute in every if None in attributes else attributes:
            self.keep(inner, attribute)
        return None

    def sources(self) -> dict[str, str]:
        """By file name, with imports that stay inside the package."""
        sources = {}
        for module, kept in self._kept.items():
            body = ast.Module([s for s in self._statements(module) if s in kept], [])
            for node in ast.walk(body):
                if isinstance(node, ast.ImportFrom) and _is_copied(node.module):
                    (name,), node.level = node.names, 1
                    if self._file(inner := f"{node.module}.{name.name}"):
                        node.names = [ast.alias(flat_name(inner), name.asname or name.name)]
                        node.module = None
                    else:
                        node.module = flat_name(node.module)
            sources[f"{flat_name(module)}.py"] = f"{ast.unparse(body)}\n"
        return sources
