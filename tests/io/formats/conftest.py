"""Fixtures that write a foreign file, and show what sesqm made of it."""

from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import scipy.sparse


@pytest.fixture
def sample():
    """sample(name, old, new, ...): the text of a sample file, with some of it replaced."""

    def read(name, *changes):
        text = (Path(__file__).parent / "samples" / name).read_text()
        for old, new in zip(changes[::2], changes[1::2]):
            assert old in text
            text = text.replace(old, new, 1)
        return text

    return read


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write_file


def plain(node):
    """Groups as dictionaries, matrices and arrays as lists, attributes under "@name"."""
    if isinstance(node, h5py.Dataset):
        return np.asarray(node.asstr()[()] if node.dtype.kind in "OS" else node[()]).tolist()
    if "indptr" in node:
        parts = tuple(node[name][()] for name in ("data", "indices", "indptr"))
        return scipy.sparse.csr_matrix(parts, shape=tuple(node.attrs["shape"])).toarray().tolist()
    attributes = {f"@{k}": v.decode() if isinstance(v, bytes) else v for k, v in node.attrs.items()}
    return {**attributes, **{name: plain(child) for name, child in node.items()}}


def linear_rows(tree):
    """Each of the file's rows by name, as [lower side, coefficients, upper side]."""
    rows = {}
    for block in {"equal", "lower", "upper"} & set(tree.get("constraints", {})):
        terms = tree["constraints"][block]
        sign = -1 if block == "lower" else 1
        for k, name in enumerate(tree["names"]["constraints"][block]):
            body = [sign * a for a in terms["linear"][k]] if "linear" in terms else None
            row = rows.setdefault(name, [-np.inf, body, np.inf])
            for end in {"equal": (0, 2), "lower": (0,), "upper": (2,)}[block]:
                row[end] = -sign * terms["constant"][k]
    return rows


@pytest.fixture
def convert(sesqm, tmp_path):
    def convert_file(path, **options):
        done = sesqm("convert", path, tmp_path / "converted.h5", **options)
        with h5py.File(tmp_path / "converted.h5") as file:
            tree = plain(file)
        return SimpleNamespace(tree=tree, rows=linear_rows(tree), warnings=done.stderr)

    return convert_file


@pytest.fixture
def refusal(sesqm, tmp_path):
    def refuse(path, **options):
        message = sesqm.refuses("convert", path, tmp_path / "refused.h5", **options)
        assert str(path) in message and not (tmp_path / "refused.h5").exists()
        return message

    return refuse
