"""The section `model`."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from functools import partial

from speed.lab import TWO_CORES, BenchError, Lab, Place, Solve, median_runs
from speed.model import Link, Network, Workload
from speed.ranks import on_one_and_two, solve_usual
from speed.tables import Cell, percent, table

FAMILIES = ("convex", "nonconvex")
RANK_COUNTS = (16, 64, 256, 1024)
PLACES = {"shared memory": TWO_CORES, "two hosts": Place(2, two_hosts=True)}

ASSUMPTIONS = """\
**A prediction, not a measurement.** It assumes that:

- The family is grown in m, so that each rank holds one instance of the usual size, and screening
  skips the same share of it. The number of evaluations is not predicted.
- Every rank sweeps as fast as each of two busy cores does here, and the slowest is as far behind
  the mean as on two ranks. A full node gives each core less bandwidth, and jitter grows with ranks.
- Rank 0's step takes as long as on one rank, and overlaps with nothing.
- An evaluation broadcasts an order and x down a binomial tree, and makes one allreduce of
  2n + 10 + 4P numbers on P ranks. Orders that read no data are left out, though a model of the
  rows takes 10 to 30 for each evaluation, and a start's basin search 220.
- Every link is like the one measured for {link}, and none is congested.

Efficiency is one rank's time on one instance over the grown time. The last column keeps the usual
size instead."""


def measure_network(lab: Lab, place: Place) -> Network:
    records = lab.machine("collectives", on=place)
    return Network(
        *(
            Link.through({r["size"]: r["seconds"] for r in records if r["kind"] == kind})
            for kind in ("broadcast", "allreduce")
        )
    )


def workload_of(lab: Lab, family: str) -> Workload:
    """From one rank, with the sweep slowed as a plain read is by a second busy core."""
    one, _, bandwidth_gain = on_one_and_two(lab, family)
    variables = lab.info(lab.instance(family))["variables"]
    sweep, step = (one.total(phase) / one.passes for phase in ("sweep", "step"))
    return Workload(variables, sweep * max(1, 2 / bandwidth_gain), step)


def imbalance(solve: Solve) -> float:
    """Rank 0 waits only for slower sweeps."""
    longest = solve.by_rank("sweep")[0] + solve.by_rank("waiting")[0]
    return max(1, longest / statistics.mean(solve.by_rank("sweep")))


def checks(lab: Lab, networks: dict[str, Network]) -> Iterator[list[Cell]]:
    for family in FAMILIES:
        _, solve, _ = on_one_and_two(lab, family)
        for name, network in networks.items():
            if PLACES[name].two_hosts:
                (solve,), _ = median_runs(partial(solve_usual, lab, family, PLACES[name]))
            predicted = 1e3 * workload_of(lab, family).seconds(2, network)
            measured = 1e3 * solve.seconds / solve.passes
            yield [family, name, predicted, measured, f"{predicted / measured - 1:+.0%}"]


def predictions(lab: Lab, network: Network) -> Iterator[str]:
    times: list[list[Cell]] = []
    limits: list[list[Cell]] = []
    for family in FAMILIES:
        one, two, _ = on_one_and_two(lab, family)
        alone = one.seconds / one.passes
        work = workload_of(lab, family).scaled(imbalance(two))
        for ranks in RANK_COUNTS:
            talk = network.evaluation_seconds(work.variables, ranks)
            grown = work.scaled(ranks).seconds(ranks, network)
            times.append([family, ranks, ranks * one.total("bytes_held") / 1e9])
            times[-1] += [1e3 * seconds for seconds in (work.sweep, work.step, talk, grown)]
            times[-1] += [percent(alone / grown), alone / work.seconds(ranks, network)]
        limits.append([family, work.variables_for_step()])
        limits[-1] += [network.variables_for(work.sweep, ranks) for ranks in RANK_COUNTS]
    heading = ["family", "ranks", "GB", "sweep ms", "step ms", "communication ms", "evaluation ms"]
    yield table([*heading, "efficiency", "speed-up at the usual size"], times)
    yield (
        "The n at which rank 0's step, or communication, would take as long as the sweep, if each "
        "rank still held as many bytes. The limited-memory step is taken to be in proportion to n. "
        "0 means that latency alone outlasts the sweep."
    )
    yield table(["family", "step", *(f"communication on {p}" for p in RANK_COUNTS)], limits)


def model(lab: Lab) -> Iterator[str]:
    networks = {"shared memory": measure_network(lab, TWO_CORES)}
    try:
        networks["two hosts"] = measure_network(lab, PLACES["two hosts"])
        yield "The two hosts are network namespaces on this machine, which talk over TCP."
    except BenchError as fault:
        yield f"Two hosts in network namespaces need root, and are left out: {fault}"
    yield table(
        ["link", "collective", "latency in microseconds", "GB/s"],
        (
            [name, kind, 1e6 * link.latency, link.bandwidth / 1e9]
            for name, network in networks.items()
            for kind, link in (("broadcast", network.broadcast), ("allreduce", network.allreduce))
        ),
    )
    yield (
        "The check: an evaluation on two ranks, predicted from the solve on one rank, the links "
        "and the read bandwidth, with a perfect balance."
    )
    yield table(["family", "link", "predicted ms", "measured ms", "error"], checks(lab, networks))
    link = list(networks)[-1]
    yield ASSUMPTIONS.format(link=link)
    yield from predictions(lab, networks[link])
