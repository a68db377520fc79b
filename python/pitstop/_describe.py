"""Reads a class as the registry wants it: its name, its parameters and its methods."""

from __future__ import annotations

import inspect
import random
import re
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._native import Error, Store
from ._policy import Placement, Plugin, Policy

_SHARED = ["on_insert", "on_remove", "on_hit", "on_miss"]
# The one that is required comes first.
_METHODS: dict[type[Plugin], list[str]] = {
    Policy: ["victim", "admit", "on_refresh", *_SHARED],
    Placement: ["keep", "bid", *_SHARED],
}
_KINDS = {bool: "bool", int: "int", float: "float", str: "str"}
_TYPABLE = re.compile(r"[A-Za-z0-9_-]+")


@dataclass(frozen=True)
class Keyword:
    name: str
    kind: str
    default: Any
    choices: list[str]
    help: str


@dataclass(frozen=True)
class Description:
    cls: type[Plugin]
    name: str
    summary: str
    digest: str
    parameters: list[Keyword]
    methods: list[str]

    @property
    def is_placement(self) -> bool:
        return issubclass(self.cls, Placement)

    @property
    def needs_future(self) -> bool:
        return bool(self.cls.needs_future)

    @property
    def typed(self) -> str:
        """A policy that has it."""
        return f"lru+{self.name}" if self.is_placement else self.name

    def build(self, store: Store, values: dict[str, Any]) -> dict[str, Callable[..., Any]]:
        """Makes an instance, and returns the methods that it has."""
        instance = self.cls.__new__(self.cls)
        instance.store, instance.random = store, random.Random(store.seed)
        type(instance).__init__(instance, **values)
        return {name: getattr(instance, name) for name in self.methods}


def is_plugin(value: object) -> bool:
    """Whether it is a user's class of either kind."""
    return isinstance(value, type) and issubclass(value, tuple(_METHODS)) and value not in _METHODS


def own_methods(cls: type[Plugin]) -> tuple[list[str], list[str]]:
    """The methods that its kind can have, and those of them that it has."""
    base = Placement if issubclass(cls, Placement) else Policy
    known = _METHODS[base]
    return known, [name for name in known if getattr(cls, name) is not getattr(base, name)]


def describe(cls: type[Plugin], digest: str) -> Description:
    if issubclass(cls, Policy) and issubclass(cls, Placement):
        raise Error(f"{cls.__name__} is both a Policy and a Placement; make it two classes")
    known, methods = own_methods(cls)
    if known[0] not in methods:
        raise Error(f"{cls.__name__} needs a method {known[0]}()")
    _check_spelling(cls, known)
    summary = inspect.cleandoc(cls.__doc__ or "").partition("\n")[0].removesuffix(".")
    return Description(cls, _name(cls), summary or "A plug-in", digest, _keywords(cls), methods)


def _name(cls: type) -> str:
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "-", cls.__name__)
    name = vars(cls).get("name", words)
    if not isinstance(name, str) or not _TYPABLE.fullmatch(name) or name.lower() == "all":
        raise Error(f"{cls.__name__} cannot be called {name!r}; use letters, digits and hyphens")
    return name.lower().replace("_", "-").strip("-") or name


def _check_spelling(cls: type, known: list[str]) -> None:
    """A method that nothing calls would leave a policy running, and its figures wrong."""
    members = inspect.getmembers(cls, inspect.isfunction)
    used = {name for _, function in members for name in function.__code__.co_names}
    for name, _ in members:
        if name.startswith("on_") and name not in known and name not in used:
            raise Error(f"nothing calls {cls.__name__}.{name}; the methods are {', '.join(known)}")


def _keywords(cls: type) -> list[Keyword]:
    constructor = inspect.getattr_static(cls, "__init__")
    if not inspect.isfunction(constructor):
        return []
    found = []
    for parameter in list(inspect.signature(constructor).parameters.values())[1:]:
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        place = f"{parameter.name} of {cls.__name__}"
        if parameter.default is parameter.empty:
            raise Error(f"{place} needs a default; the capacity is self.store.capacity")
        keyword = _keyword(parameter, _annotation(parameter, constructor), place)
        if keyword and parameter.kind != parameter.POSITIONAL_ONLY:
            found.append(keyword)
    return found


def _annotation(parameter: inspect.Parameter, function: Callable[..., Any]) -> Any:
    """One by one, since another keyword's type may exist only for a type checker."""
    holder = type("Holder", (), {"__annotations__": {"it": parameter.annotation}})
    try:
        hints = typing.get_type_hints(holder, function.__globals__, include_extras=True)
    except (NameError, AttributeError, TypeError):
        return None
    return hints["it"]


def _keyword(parameter: inspect.Parameter, annotation: Any, place: str) -> Keyword | None:
    """`None` for one that no command line could set, which keeps its default."""
    default, remarks = parameter.default, []
    if typing.get_origin(annotation) is typing.Annotated:
        annotation, *remarks = typing.get_args(annotation)
    help = next((remark for remark in remarks if isinstance(remark, str)), "")
    kind = next((name for it, name in _KINDS.items() if isinstance(default, it)), None)
    choices = []
    if kind is None:
        return None
    if typing.get_origin(annotation) is typing.Literal and kind == "str":
        kind, choices = "choice", list(dict.fromkeys([default, *typing.get_args(annotation)]))
    elif kind == "int" and float in (annotation, *typing.get_args(annotation)):
        kind, default = "float", float(default)
    words = [parameter.name, *choices]
    if not all(isinstance(word, str) and _TYPABLE.fullmatch(word) for word in words):
        raise Error(f"{place} cannot be typed; names and choices are letters, digits, - and _")
    if kind == "float" and not abs(default) < float("inf"):
        raise Error(f"{place} needs a finite default")
    return Keyword(parameter.name, kind, default, choices, help)
