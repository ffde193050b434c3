"""The sections `load`, `memory` and `growth`."""

from __future__ import annotations

import mmap
import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from speed.lab import ONE_CORE, ROUNDS, SPEEDUP_ROUNDS, Lab, Place, Solve, Word
from speed.lab import interleave, median_solve
from speed.tables import Cell, table
from speed.writers import write_chunked_copy, write_sparse

FEW_ITERATIONS: tuple[Word, ...] = ("--max-iterations", 30)
# A tenth of the usual rows, since dense tensors are 10 and 6 times as large.
DENSE_SIZES: dict[str, list[Word]] = {"convex": ["--m", 50], "nonconvex": ["--m", 10]}


def plain_read_seconds(path: Path) -> float:
    """Into fresh memory, as a load must, and on huge pages where there are any."""
    began = time.perf_counter()
    with mmap.mmap(-1, path.stat().st_size, mmap.MAP_PRIVATE) as memory:
        try:
            memory.madvise(mmap.MADV_HUGEPAGE)
        except OSError:
            pass  # This kernel has none.
        with path.open("rb") as stream:
            stream.readinto(memory)
        return time.perf_counter() - began


def load_and_read(lab: Lab, path: Path, plain: Path) -> tuple[float, float]:
    """The fastest load of a file, and the fastest plain read of its contiguous form."""
    loads, reads = interleave(
        lambda: lab.solve(path, "--max-iterations", 0).total("load"),
        partial(plain_read_seconds, plain),
        rounds=ROUNDS if lab.small else SPEEDUP_ROUNDS,
    )
    return min(loads), min(reads)


def load(lab: Lab) -> Iterator[str]:
    rows: list[list[Cell]] = []
    for family in ("convex", "nonconvex", "scenarios"):
        plain = lab.instance(family)
        with lab.scratch("chunked.h5") as chunked, lab.scratch("gzip.h5") as compressed:
            write_chunked_copy(plain, chunked, compressed=False)
            write_chunked_copy(plain, compressed, compressed=True)
            files = {"contiguous": plain, "chunked": chunked, "chunked, gzip": compressed}
            for storage, path in files.items():
                seconds, read = load_and_read(lab, path, plain)
                size = path.stat().st_size
                rows.append([family, storage, size / 1e6, seconds, read, seconds / read])
    yield (
        "One rank loads and checks a file from the page cache. Beside it is a plain read of the "
        "contiguous file into fresh memory. Each is given at its fastest run."
    )
    yield table(["family", "storage", "file MB", "s to load", "s to read", "load over read"], rows)
    yield "Dense tensors are also packed as they load. Packing is the load less the plain read."
    heading = ["instance", "file MB", "s to load", "s to read", "s to pack"]
    yield table(heading, (packing_row(lab, family) for family in DENSE_SIZES))


def packing_row(lab: Lab, family: str) -> list[Cell]:
    flags = ["--storage", "dense", *(lab.size_flags(family) or DENSE_SIZES[family])]
    with lab.scratch("dense.h5") as path:
        seconds, read = load_and_read(lab, lab.generate(path, family, *flags), path)
        size = path.stat().st_size
    return [f"`{' '.join(map(str, [family, *flags]))}`", size / 1e6, seconds, read, seconds - read]


def memory(lab: Lab) -> Iterator[str]:
    cases = ["convex --m 1000", "nonconvex --order 4 --m 1 --n 220", "scenarios --m 6000000"]
    if lab.small:
        cases = ["convex --n 200", "nonconvex --order 4 --m 1 --n 60", "scenarios --m 100000"]
    rows: list[list[Cell]] = []
    for case in cases:
        family, *flags = case.split()
        with lab.scratch(f"{family}.h5") as path:
            lab.generate(path, family, *flags)
            solve, peak = lab.solve_with_peak(path, *FEW_ITERATIONS, on=Place(4))
            share = lab.info(path)["bytes"] / 4
        rows.append([f"`{case}`", solve.passes, share / 1e6, peak / 1e6, peak / share])
    yield (
        "Peak resident memory of the largest of 4 ranks, through a short solve that writes its "
        "result. Its share is a quarter of the loaded data."
    )
    yield table(["instance", "evaluations", "share MB", "peak MB", "peak over share"], rows)


def growth_rows(lab: Lab, name: str, usual: Path, large: Path) -> list[list[Cell]]:
    solves: list[Solve] = []
    peaks: list[float] = []

    def measure(path: Path) -> tuple[Solve, float]:
        return lab.solve_with_peak(path, "--time-limit", lab.time_cap, on=ONE_CORE)

    for runs in interleave(partial(measure, usual), partial(measure, large)):
        solves.append(median_solve([solve for solve, _ in runs]))
        peaks.append(statistics.median(peak / 1e6 for _, peak in runs))
    each = [1e3 * solve.seconds / solve.passes for solve in solves]
    rows: list[list[Cell]] = [
        [name, "evaluations", *(f"{solve.passes} ({solve.status})" for solve in solves), None]
    ]
    for quantity, (before, after) in (("ms an evaluation", each), ("peak MB", peaks)):
        rows.append([name, quantity, before, after, after / before])
    return rows


def growth(lab: Lab) -> Iterator[str]:
    rows: list[list[Cell]] = []
    for family in ("convex", "scenarios"):
        usual = lab.instance(family)
        info = lab.info(usual)
        with lab.scratch(f"{family}-tenfold.h5") as large:
            lab.generate(large, family, "--n", info["variables"], "--m", 10 * info["rows"])
            rows += growth_rows(lab, f"{family}, to m {10 * info['rows']:,}", usual, large)
    n = 20_000 if lab.small else 1_000_000
    with lab.scratch("sparse.h5") as usual, lab.scratch("sparse-tenfold.h5") as large:
        write_sparse(usual, n // 10)
        write_sparse(large, n)
        rows += growth_rows(lab, f"sparse, to n = m = {n:,}", usual, large)
    yield "Whole solves on one rank, at the usual size and at ten times that."
    yield table(["instance", "quantity", "usual", "ten times", "growth"], rows)
