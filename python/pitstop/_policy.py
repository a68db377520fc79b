"""The classes that a user's policies derive from."""

from __future__ import annotations

import random
from typing import Any, ClassVar, TypeVar

from ._native import Entry, Path, Request, Store

_Self = TypeVar("_Self", bound="Plugin")


class Plugin:
    """What a `Policy` and a `Placement` both have. Each store makes an instance of its own."""

    name: ClassVar[str]
    """What it is typed as. By default the class's name: `HeadStart` is `head-start`."""
    needs_future: ClassVar[bool] = False
    """Whether it reads `next_use`, and so runs in replay alone."""

    store: Store
    random: random.Random
    """Seeded by the run. Like `store`, it is there before `__init__` runs."""

    def __new__(cls: type[_Self], *args: Any, **kwargs: Any) -> _Self:  # noqa: PYI019
        self = super().__new__(cls)
        self.store, self.random = Store(), random.Random(0)
        return self

    def on_insert(self, entry: Entry) -> None:
        """The entry is now cached."""

    def on_remove(self, entry: Entry) -> None:
        """The entry was evicted or erased."""

    def on_hit(self, entry: Entry) -> None:
        """The entry answered a request."""

    def on_miss(self, request: Request) -> None:
        """Nothing cached answered the request. Its content comes later, or never."""


class Policy(Plugin):
    """Chooses which entry leaves a full store, and may refuse a newcomer.

    The constructor's keywords that have a default are its parameters.
    """

    def victim(self) -> Entry:
        """A cached entry to evict. `on_remove` hears of it next."""
        raise NotImplementedError

    def admit(self, entry: Entry) -> bool:
        """Whether a newcomer is worth an eviction. Not asked while there is room for it."""
        return True

    def on_refresh(self, entry: Entry) -> None:
        """The entry's content arrived again, and is fresh again."""


class Placement(Plugin):
    """Chooses whether this router, among those on the path, keeps a copy: `lru+NAME`."""

    def keep(self, entry: Entry, path: Path) -> bool:
        """Whether to offer content that has arrived to the eviction policy."""
        raise NotImplementedError

    def bid(self, request: Request, distance: int) -> float | None:
        """This router's claim on content that it lacks. The highest on the path has `won_bid`."""
        return None
