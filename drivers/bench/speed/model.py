"""The time of one evaluation on many ranks, from what one and two ranks measure."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

# As src/evaluate sends them: an order before x, and figures before the two gradients.
ORDER_BYTES = 8 * 6
SUM_COUNT = 10
MAXIMUM_COUNT = 4


@dataclass(frozen=True)
class Link:
    """One message between two ranks."""

    latency: float
    bandwidth: float

    @staticmethod
    def through(seconds_by_bytes: Mapping[float, float]) -> Link:
        """The line through the shortest and the longest message."""
        (few, brief), *_, (many, long) = sorted(seconds_by_bytes.items())
        bandwidth = (many - few) / (long - brief)
        return Link(brief - few / bandwidth, bandwidth)

    def seconds(self, size: float) -> float:
        return self.latency + size / self.bandwidth


@dataclass(frozen=True)
class Network:
    broadcast: Link
    allreduce: Link

    def broadcast_seconds(self, size: float, ranks: int) -> float:
        """Down a binomial tree."""
        return math.ceil(math.log2(ranks)) * self.broadcast.seconds(size)

    def allreduce_seconds(self, size: float, ranks: int) -> float:
        """The faster of recursive doubling, and a reduce-scatter followed by an allgather."""
        link, rounds = self.allreduce, math.ceil(math.log2(ranks))
        scattered = 2 * rounds * link.latency + 2 * (1 - 1 / ranks) * size / link.bandwidth
        return min(rounds * link.seconds(size), scattered)

    def evaluation_seconds(self, variables: float, ranks: int) -> float:
        reduced = 8 * (2 * variables + SUM_COUNT + MAXIMUM_COUNT * ranks)
        return (
            self.broadcast_seconds(ORDER_BYTES, ranks)
            + self.broadcast_seconds(8 * variables, ranks)
            + self.allreduce_seconds(reduced, ranks)
        )

    def variables_for(self, seconds: float, ranks: int) -> float:
        """The n at which an evaluation communicates for that long; 0 if every n does."""
        low, high = 0.0, 1e15
        for _ in range(100):
            middle = (low + high) / 2
            if self.evaluation_seconds(middle, ranks) < seconds:
                low = middle
            else:
                high = middle
        return low


@dataclass(frozen=True)
class Workload:
    """The seconds of one evaluation on one rank."""

    variables: int
    sweep: float
    step: float

    def scaled(self, factor: float) -> Workload:
        """With a sweep that takes so many times as long."""
        return replace(self, sweep=factor * self.sweep)

    def seconds(self, ranks: int, network: Network) -> float:
        return self.sweep / ranks + self.step + network.evaluation_seconds(self.variables, ranks)

    def variables_for_step(self) -> float:
        """The n at which the step, if in proportion to n, takes as long as this sweep."""
        return self.variables * self.sweep / self.step
