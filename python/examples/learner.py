"""pitstop replay TRACE --plugin learner.py --policy lru,learner"""

import math
from collections import OrderedDict

import numpy

import pitstop


class Learner(pitstop.Policy):
    """Learns online which names come back soon, and evicts the least likely of a sample."""

    def __init__(self, sample: int = 16, rate: float = 0.05) -> None:
        self.sample, self.rate, self.clock = sample, rate, 0
        self.weights = numpy.zeros(3)
        self.cached: list[pitstop.Entry] = []
        # For each recent name: its requests, and the clock at the last.
        self.seen: OrderedDict[int, tuple[int, int]] = OrderedDict()
        # The features of sampled entries, and the clock at which they had them.
        self.guesses: OrderedDict[int, tuple[list[float], int]] = OrderedDict()

    def features(self, key: int) -> list[float]:
        count, last = self.seen.get(key, (1, 0))
        return [1.0, math.log(count), math.log((1 + self.clock - last) / len(self.cached))]

    def learn(self, features: list[float], came_back: bool) -> None:
        """One step of logistic regression."""
        chance = (1 + numpy.tanh(self.weights @ features / 2)) / 2
        self.weights += self.rate * (came_back - chance) * numpy.array(features)

    def note(self, key: int) -> None:
        self.clock += 1
        self.seen[key] = (self.seen.pop(key, (0, 0))[0] + 1, self.clock)
        if len(self.seen) > 8 * len(self.cached) + 8:
            self.seen.popitem(last=False)
        if key in self.guesses:
            self.learn(self.guesses.pop(key)[0], came_back=True)
        horizon = self.clock - 4 * len(self.cached)
        while self.guesses and next(iter(self.guesses.values()))[1] < horizon:
            self.learn(self.guesses.popitem(last=False)[1][0], came_back=False)

    def on_hit(self, entry: pitstop.Entry) -> None:
        self.note(entry.key)

    def on_miss(self, request: pitstop.Request) -> None:
        self.note(request.key)

    def on_insert(self, entry: pitstop.Entry) -> None:
        entry.place = len(self.cached)
        self.cached.append(entry)

    def on_remove(self, entry: pitstop.Entry) -> None:
        last = self.cached.pop()
        if last is not entry:
            self.cached[entry.place], last.place = last, entry.place

    def victim(self) -> pitstop.Entry:
        sample = self.random.choices(self.cached, k=self.sample)
        features = [self.features(entry.key) for entry in sample]
        self.guesses.setdefault(sample[0].key, (features[0], self.clock))
        return sample[int(numpy.argmin(features @ self.weights))]
