"""The section `kernels`."""

from __future__ import annotations

from collections.abc import Iterator

from speed.lab import Lab, fastest_read, rate
from speed.tables import Cell, figure, percent, table


def kernels(lab: Lab) -> Iterator[str]:
    size = 2e7 if lab.small else 6e8
    records = lab.machine("kernels", size)
    best = min((r for r in records if r["kind"] == "read"), key=lambda r: float(r["least"]))
    bandwidth, usual_bandwidth = best["size"] / best["least"], rate(fastest_read(records))
    rows: list[list[Cell]] = []
    for sweep in (record for record in records if record["kind"] == "sweep"):
        name, speed = sweep["name"], sweep["size"] / sweep["least"]
        share, usual = speed / bandwidth, rate(sweep) / usual_bandwidth
        rows.append([name, speed / 1e9, percent(share), percent(usual)])
    yield (
        f"One core reads {figure(size / 1e6)} MB at {figure(bandwidth / 1e9)} GB/s, in the best "
        f"of the ways tried ({best['name']}). A sweep gives every row's value and gradient, on as "
        "much data. Reads and sweeps alike are given at their fastest run, and then compared by "
        "their medians."
    )
    heads = ["term", "GB/s", "of the bandwidth", "by medians"]
    yield table(heads, rows)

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
