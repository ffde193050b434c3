"""Instance files that `sesqm generate` does not make."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import h5py  # type: ignore[import]
import numpy as np

CHUNK_ENTRIES = 2**17


def write_chunked_copy(source: Path, path: Path, compressed: bool) -> None:
    """Chunks are whole rows, of about 1 MiB; gzip comes with the shuffle filter."""
    filters = {"compression": "gzip", "compression_opts": 1, "shuffle": True} if compressed else {}
    with h5py.File(source, "r") as original, h5py.File(path, "w") as copy:

        def add(name: str, node: Any) -> None:
            if isinstance(node, h5py.Group):
                copy.create_group(name)
            elif node.size < CHUNK_ENTRIES:
                copy[name] = node[()]
            else:
                rows = max(1, CHUNK_ENTRIES * len(node) // node.size)
                copy.create_dataset(name, data=node, chunks=(rows, *node.shape[1:]), **filters)
            copy[name].attrs.update(node.attrs)

        copy.attrs.update(original.attrs)
        original.visititems(add)


def write_sparse(path: Path, n: int) -> None:
    """A lasso projection under n random inequalities, with five entries in each."""
    random = np.random.default_rng(1)
    with h5py.File(path, "w") as file:

        def add_rows(name: str, data: Any, indices: Any) -> None:
            group = file.create_group(name)
            group.update(data=data, indices=indices, indptr=np.arange(n + 1) * (len(data) // n))
            group.attrs["shape"] = [n, n]

        file.attrs.update(format="sesqm-instance", version=1, variables=n)
        add_rows("objective/quadratic", np.ones(n), np.arange(n))
        file["objective/linear"] = random.normal(0, 2, n)
        file.create_group("regularizer").attrs.update(kind="l1", weight=0.5)
        entries, columns = random.normal(size=5 * n), random.integers(n, size=5 * n)
        add_rows("constraints/main/linear", entries, columns)
        file["constraints/main/constant"] = random.uniform(-6, -3, n)
