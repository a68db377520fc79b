"""An LRU in Python, replayed by Pitstop and by libcachesim's PluginCache in turns.

Run it with both packages and NumPy installed. As a plug-in, it gives routers `python-lru`.
"""

import statistics
import tempfile
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path

import pitstop

REQUESTS = 2_000_000
CONTENTS = 1_000_000
ROUNDS = 5


class PythonLru(pitstop.Policy):
    def __init__(self) -> None:
        self.order: OrderedDict[pitstop.Entry, None] = OrderedDict()

    def on_hit(self, entry: pitstop.Entry) -> None:
        self.order.move_to_end(entry)

    def on_insert(self, entry: pitstop.Entry) -> None:
        self.order[entry] = None

    def on_remove(self, entry: pitstop.Entry) -> None:
        del self.order[entry]

    def victim(self) -> pitstop.Entry:
        return next(iter(self.order))


def with_pitstop(trace: Path, capacity: int) -> int:
    results = pitstop.replay(trace, PythonLru, capacity, format="oracle-general", jobs=1)
    return int(results.runs[0]["hits"])


def with_libcachesim(trace: Path, capacity: int) -> int:
    import libcachesim

    cache = libcachesim.PluginCache(
        capacity,
        cache_init_hook=lambda _: OrderedDict(),
        cache_hit_hook=lambda order, request: order.move_to_end(request.obj_id),
        cache_miss_hook=lambda order, request: order.setdefault(request.obj_id),
        cache_eviction_hook=lambda order, _: order.popitem(last=False)[0],
        cache_remove_hook=lambda order, key: order.pop(key, None),
        cache_free_hook=lambda order: order.clear(),
        hashpower=20,
    )
    reader = libcachesim.TraceReader(str(trace), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    return round(REQUESTS * (1 - float(cache.process_trace(reader)[0])))


def write_zipf(trace: Path, exponent: float) -> None:
    import numpy

    weights = numpy.arange(1, CONTENTS + 1) ** -exponent
    records = numpy.ones(REQUESTS, "<u4,<u8,<u4,<i8")
    records["f1"] += (
        numpy.random.default_rng(1)
        .choice(CONTENTS, REQUESTS, p=weights / weights.sum())
        .astype("u8")
    )
    records.tofile(trace)


def timed(replay: Callable[[Path, int], int], trace: Path, capacity: int) -> tuple[float, int]:
    """The CPU time of all threads, and the hits."""
    start, hits = time.process_time(), replay(trace, capacity)
    return time.process_time() - start, hits


def main() -> None:
    print("Zipf  entries  hit %  Pitstop s  libcachesim s  ratio")
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "zipf")
        for exponent, capacity in [(0.7, 1000), (0.9, 100_000), (1.2, 100_000)]:
            write_zipf(trace, exponent)
            rounds = []
            for _ in range(ROUNDS):
                ours, hits = timed(with_pitstop, trace, capacity)
                theirs, their_hits = timed(with_libcachesim, trace, capacity)
                if hits != their_hits:
                    raise SystemExit(f"Pitstop has {hits} hits, and libcachesim {their_hits}")
                rounds.append((ours, theirs, ours / theirs))
            ours, theirs, ratio = map(statistics.median, zip(*rounds))
            case = f"{exponent:4} {capacity:8} {100 * hits / REQUESTS:6.1f}"
            print(f"{case} {ours:10.2f} {theirs:14.2f} {ratio:6.2f}")


if __name__ == "__main__":
    main()
