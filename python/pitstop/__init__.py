"""Which cache policy is best on this traffic? Write one as a `Policy`, and `replay` or `compare` it."""

from ._library import check_policy, compare, load, replay
from ._native import VERSION, Entry, Error, Path, Request, Store
from ._policy import Placement, Policy
from ._results import Results

__version__ = VERSION
__all__ = [
    "Entry",
    "Error",
    "Path",
    "Placement",
    "Policy",
    "Request",
    "Results",
    "Store",
    "check_policy",
    "compare",
    "load",
    "replay",
]
