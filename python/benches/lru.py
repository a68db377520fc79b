"""An LRU in Python, for replay.py. As a plug-in, it gives routers `python-lru`."""

from collections import OrderedDict

import pitstop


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
