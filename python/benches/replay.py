"""Replay by Pitstop and by libCacheSim in turns, on one core.

Run it with the packages pitstop, libcachesim and numpy installed.
"""

import os
import statistics
import tempfile
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import libcachesim
import numpy
from lru import PythonLru

import pitstop

REQUESTS = 3_000_000
CONTENTS = 1_000_000
ENTRIES = 100_000
ROUNDS = 5
# libCacheSim's table of names. Its default is larger, which makes it slower here.
HASH_POWER = 20


def python_lru(capacity: int, hashpower: int) -> Any:
    return libcachesim.PluginCache(
        capacity,
        cache_init_hook=lambda _: OrderedDict(),
        cache_hit_hook=lambda order, request: order.move_to_end(request.obj_id),
        cache_miss_hook=lambda order, request: order.setdefault(request.obj_id),
        cache_eviction_hook=lambda order, _: order.popitem(last=False)[0],
        cache_remove_hook=lambda order, key: order.pop(key, None),
        cache_free_hook=lambda order: order.clear(),
        hashpower=hashpower,
    )


# Each policy as Pitstop has it, and as libCacheSim has it.
POLICIES: dict[str, tuple[Any, Any]] = {
    "lru": ("lru", libcachesim.LRU),
    "arc": ("arc", libcachesim.ARC),
    "s3-fifo": ("s3-fifo", libcachesim.S3FIFO),
    "python-lru": (PythonLru, python_lru),
    "auto": ("auto", None),
}


def with_pitstop(trace: Path, policy: Any) -> int:
    results = pitstop.replay(trace, policy, ENTRIES, format="oracle-general", jobs=1)
    return int(results.runs[0]["hits"])


def with_libcachesim(trace: Path, build: Any) -> int:
    reader = libcachesim.TraceReader(str(trace), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    misses = build(ENTRIES, hashpower=HASH_POWER).process_trace(reader)[0]
    return round(REQUESTS * (1 - float(misses)))


def write_zipf(trace: Path, exponent: float) -> None:
    weights = numpy.arange(1, CONTENTS + 1) ** -exponent
    ranks = numpy.random.default_rng(1).choice(CONTENTS, REQUESTS, p=weights / weights.sum())
    records = numpy.ones(REQUESTS, "<u4,<u8,<u4,<i8")
    records["f1"] += ranks.astype("u8")
    records.tofile(trace)


def timed(replay: Callable[[Path, Any], int], trace: Path, policy: Any) -> tuple[float, int]:
    """The CPU time of all threads, and the hits."""
    start, hits = time.process_time(), replay(trace, policy)
    return time.process_time() - start, hits


def measure(trace: Path, name: str) -> str:
    """Pitstop's time as a multiple of its lru's, and libCacheSim's as a multiple of Pitstop's."""
    policy, rival = POLICIES[name]
    rounds = []
    for _ in range(ROUNDS):
        lru, _ = timed(with_pitstop, trace, "lru")
        ours, hits = timed(with_pitstop, trace, policy)
        theirs, their_hits = timed(with_libcachesim, trace, rival) if rival else (0.0, hits)
        if hits != their_hits:
            raise SystemExit(f"{name}: Pitstop has {hits} hits, and libCacheSim {their_hits}")
        rounds.append((ours, ours / lru, theirs, theirs / ours))
    ours, to_lru, theirs, ratio = map(statistics.median, zip(*rounds))
    line = f"{name:10} {100 * hits / REQUESTS:6.1f} {ours:10.2f} {to_lru:6.2f}"
    return f"{line} {theirs:14.2f} {ratio:10.2f}" if rival else line


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("Zipf  policy      hit %  Pitstop s  / lru  libCacheSim s  / Pitstop")
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "zipf")
        for exponent in [0.7, 0.9, 1.2]:
            write_zipf(trace, exponent)
            for name in POLICIES:
                print(f"{exponent:4}  {measure(trace, name)}", flush=True)


if __name__ == "__main__":
    main()
