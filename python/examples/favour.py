"""pitstop replay TRACE --plugin favour.py --policy lru,favour:prefix=/video"""

from collections import OrderedDict
from typing import Annotated

import pitstop


class Favour(pitstop.Policy):
    """LRU that reserves a share of the entries for names under one prefix."""

    def __init__(
        self,
        prefix: Annotated[str, "The names to favour"] = "/video",
        share: Annotated[float, "The share of the entries that others cannot take"] = 0.5,
    ) -> None:
        self.prefix, self.share = prefix.rstrip("/") + "/", share
        self.favoured: OrderedDict[pitstop.Entry, None] = OrderedDict()
        self.others: OrderedDict[pitstop.Entry, None] = OrderedDict()

    def on_insert(self, entry: pitstop.Entry) -> None:
        entry.queue = self.favoured if f"{entry.name}/".startswith(self.prefix) else self.others
        entry.queue[entry] = None

    def on_hit(self, entry: pitstop.Entry) -> None:
        entry.queue.move_to_end(entry)

    def on_remove(self, entry: pitstop.Entry) -> None:
        del entry.queue[entry]

    def victim(self) -> pitstop.Entry:
        has_more = len(self.favoured) > self.share * (len(self.favoured) + len(self.others))
        return next(iter(self.favoured if has_more or not self.others else self.others))
