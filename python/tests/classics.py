"""Built-in policies again, in Python."""

from collections import OrderedDict

import pitstop


class Oldest(pitstop.Policy):
    """Evicts in order of arrival."""

    def __init__(self):
        self.order = OrderedDict()

    def on_insert(self, entry):
        self.order[entry] = None

    def on_remove(self, entry):
        del self.order[entry]

    def victim(self):
        return next(iter(self.order))


class Recent(Oldest):
    def on_hit(self, entry):
        self.order.move_to_end(entry)


class OneDown(pitstop.Placement):
    def keep(self, entry, path):
        return path.from_source == 1
