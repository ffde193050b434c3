"""The section `kernels`."""

from __future__ import annotations

from collections.abc import Iterator

from speed.lab import Lab, fastest_read, rate
from speed.tables import Cell, at_least, figure, percent, table

WITH_TARGET = ("factors", "packed2", "packed3")


def kernels(lab: Lab) -> Iterator[str]:
    size = 2e7 if lab.small else 6e8
    records = lab.machine("kernels", size)
    best = fastest_read(records)
    seconds = {(record["kind"], record["name"]): record["seconds"] for record in records}
    rows: list[list[Cell]] = []
    for sweep in (record for record in records if record["kind"] == "sweep"):
        name, share = sweep["name"], rate(sweep) / rate(best)
        verdict = at_least(share, 0.8) if name.startswith(WITH_TARGET) else None
        together = seconds.get(("together", name))
        shared = together / seconds["apart", name] if together else None
        rows.append([name, rate(sweep) / 1e9, percent(share), verdict, shared])
    yield (
        f"One core reads {figure(size / 1e6)} MB at {figure(rate(best) / 1e9)} GB/s, in the best "
        f"of the ways tried ({best['name']}). A sweep gives every row's value and gradient, on as "
        "much data. The last column is the time of three starts that share a sweep, over that of "
        "three sweeps."
    )
    yield table(["term", "GB/s", "of the bandwidth", "80% or more", "three starts"], rows)

    times = {(record["kind"], record["size"]): record["seconds"] for record in lab.machine("eigen")}
    yield "Eigenvalues and eigenvectors of a symmetric matrix, in microseconds."
    yield table(
        ["side", "LAPACK", "Eigen", "Eigen over LAPACK"],
        (
            [side, 1e6 * lapack, 1e6 * times["Eigen", side], times["Eigen", side] / lapack]
            for (library, side), lapack in times.items()
            if library == "LAPACK"
        ),
    )
