"""Digests that change when a plug-in's code does, so that two versions never share results."""

from __future__ import annotations

import ast
import hashlib
import types
from collections.abc import Iterator
from pathlib import Path

from ._policy import Placement, Policy

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_OURS = {*Policy.__mro__, *Placement.__mro__}


def of_files(source: bytes, folder: Path, modules: list[Path]) -> str:
    """With no modules, it is what sha256sum prints."""
    digest = hashlib.sha256(source)
    for module in modules:
        digest.update(hashlib.sha256((folder / module).read_bytes()).digest())
    return digest.hexdigest()


def modules_beside(file: Path, source: bytes) -> list[Path]:
    """The files in its folder that it imports, at any depth, relative to that folder."""
    found: set[Path] = set()
    waiting = list(_imported(source, ()))
    while waiting:
        parts = waiting.pop()
        for module in (Path(*parts, "__init__.py"), Path(*parts[:-1], f"{parts[-1]}.py")):
            if module not in found and (file.parent / module).is_file():
                found.add(module)
                waiting += _imported((file.parent / module).read_bytes(), module.parts[:-1])
    return sorted(found - {Path(file.name)})


def _imported(source: bytes, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Every dotted name that could be a module, with the packages above it."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        # Running it says so better.
        return
    for node in nodes:
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        above: tuple[str, ...] = ()
        if isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            above += tuple(node.module.split(".")) if node.module else ()
        for alias in node.names:
            parts = above + tuple(alias.name.split("."))
            yield from (parts[:end] for end in range(1, len(parts) + 1))


def of_class(cls: type) -> str:
    """For a class in the caller's program, which may have no file: its code, and the functions,
    classes and plain values of its own module that the code names."""
    own = [base for base in cls.__mro__ if base not in _OURS]
    methods = [it for base in own for it in vars(base).values() if type(it) is types.FunctionType]
    # Under `exec`, a method's module is not its class's.
    modules = {it.__module__ for it in [*own, *methods]}
    return hashlib.sha256(repr(_outline(cls, modules, {})).encode()).hexdigest()


def _outline(value: object, modules: set[str], seen: dict[int, object]) -> object:
    if isinstance(value, _PLAIN):
        return value
    if id(value) in seen:
        return "again"
    # Held, so that its id is not used anew.
    seen[id(value)] = value

    def each(*values: object) -> list[object]:
        return [_outline(item, modules, seen) for item in values]

    if isinstance(value, tuple | list):
        return each(*value)
    if isinstance(value, dict):
        return each(*value.items())
    if isinstance(value, set | frozenset):
        return sorted(repr(item) for item in value if isinstance(item, _PLAIN))
    if isinstance(value, staticmethod | classmethod):
        return each(value.__func__)
    if isinstance(value, property):
        return each(value.fget, value.fset)
    if isinstance(value, types.CodeType):
        return each(value.co_code, value.co_names, value.co_consts)
    if isinstance(value, type) and value.__module__ in modules:
        own = {key: it for key, it in vars(value).items() if callable(it) or key[:2] != "__"}
        return each(value.__bases__, own)
    if isinstance(value, types.FunctionType) and value.__module__ in modules:
        named = [value.__globals__.get(name) for name in _names(value.__code__)]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return each(value.__code__, value.__defaults__, value.__kwdefaults__, named, cells)
    return getattr(value, "__qualname__", type(value).__qualname__)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)
