import os
from collections.abc import Callable, Sequence
from typing import Any, final, type_check_only

from ._describe import Description
from ._plugins import Files

VERSION: str

class Error(Exception):
    """Bad input, or a run that failed. The message names the file, line and cause."""

@final
class Entry:
    """Content that is cached, or could be. It is one object from its arrival to its removal.

    It is hashable, is less than those that came later, and takes attributes of your own.
    """

    @property
    def name(self) -> str:
        """An NDN name as a URI, or a trace's key. Two entries can have one name."""
    @property
    def key(self) -> int:
        """Stands for the name. Use only its equality."""
    @property
    def size(self) -> int:
        """In bytes; 1 where a trace has no sizes."""
    @property
    def time(self) -> float:
        """When it last arrived, in seconds."""
    @property
    def requests(self) -> int:
        """Those that waited for it."""
    @property
    def faces(self) -> tuple[int, ...]:
        """Where those came from. Use only their equality."""
    @property
    def hits(self) -> int: ...
    @property
    def fetch_time(self) -> float | None: ...
    @property
    def distance(self) -> int:
        """Hops to the origin."""
    @property
    def fresh_for(self) -> float | None: ...
    @property
    def next_use(self) -> int | None:
        """The position of the next request for it, for a policy with `needs_future`."""
    def __lt__(self, other: Entry, /) -> bool: ...
    @type_check_only
    def __getattr__(self, name: str) -> Any: ...
    @type_check_only
    def __setattr__(self, name: str, value: Any) -> None: ...

@final
class Request:
    """A request that the store could not answer."""

    @property
    def name(self) -> str: ...
    @property
    def key(self) -> int: ...
    @property
    def face(self) -> int: ...
    @property
    def time(self) -> float: ...
    @property
    def next_use(self) -> int | None: ...
    @property
    def aggregated(self) -> bool:
        """Whether it joined a request that is still pending."""

@final
class Path:
    """Where this router lies on the way back of some content."""

    @property
    def from_source(self) -> int:
        """Links from the node that answered, at least 1."""
    @property
    def to_consumer(self) -> int: ...
    @property
    def won_bid(self) -> bool: ...
    @property
    def has_room(self) -> bool:
        """Whether the content fits with no eviction."""

@final
class Store:
    """The store that a policy serves, as it is at the time of a call."""

    @property
    def capacity(self) -> int: ...
    @property
    def in_bytes(self) -> bool:
        """Whether `capacity` and `needed` are bytes, and not entries."""
    @property
    def seed(self) -> int: ...
    @property
    def now(self) -> float: ...
    @property
    def face(self) -> int:
        """That of the latest request."""
    @property
    def newcomer(self) -> Entry | None:
        """In `victim`: what room is made for, or `None` if the capacity has shrunk."""
    @property
    def needed(self) -> int:
        """In `victim`: the room that is still missing."""

@final
class Results:
    def json(self) -> bytes: ...
    def csv(self, file: str) -> bytes: ...
    def tables(self) -> list[list[list[str]]]: ...
    def legend(self) -> str | None: ...
    def save(self, folder: str | os.PathLike[str], force: bool) -> None: ...
    @staticmethod
    def axis(measure: str) -> tuple[str, float]: ...
    @staticmethod
    def look(policy: str) -> tuple[str, list[float], list[tuple[float, float]], bool]: ...

def main(arguments: Sequence[str]) -> int: ...
def replay(settings: str, classes: Sequence[Description]) -> Results: ...
def compare(
    settings: str, classes: Sequence[Description], for_routers: Callable[[], list[Files]]
) -> Results: ...
def check_policy(policy: str, seeds: Sequence[int], classes: Sequence[Description]) -> None: ...
def load(first: str | os.PathLike[str], others: Sequence[str | os.PathLike[str]]) -> Results: ...
