"""One large sparse matrix inequality in each format: the least t with t I - A semidefinite."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse


def sdpa(path, side):
    diagonal = "".join(f"1 1 {i} {i} 1\n" for i in range(1, side + 1))
    path.write_text(f"1\n1\n{side}\n1\n0 1 2 {side} 3\n{diagonal}")


def cbf(path, side):
    diagonal = "".join(f"0 0 {i} {i} 1\n" for i in range(side))
    path.write_text(f"VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nPSDCON\n1\n{side}\nOBJACOORD\n1\n0 1\n"
                    f"HCOORD\n{side}\n{diagonal}DCOORD\n1\n0 {side - 1} 1 -3\n")


def sedumi(path, side):
    def column(places, value):
        entries = np.full(len(places), value), (places, np.zeros(len(places), int))
        return scipy.sparse.csc_matrix(entries, shape=(side**2, 1))

    scipy.io.savemat(path, {"At": column(np.arange(side) * (side + 1), -1.0), "b": -1.0,
                            "c": column([2 * side - 1, side * (side - 1) + 1], -3.0),
                            "K": {"s": side}})


@pytest.mark.parametrize("name, writer, side", [
    ("a.dat-s", sdpa, 2000), ("a.dat-s", sdpa, 50_000), ("a.cbf", cbf, 2000),
    ("a.mat", sedumi, 2000)])
def test_it_is_stated_by_its_entries(convert, tmp_path, name, writer, side):
    writer(tmp_path / name, side)
    (block,) = convert(tmp_path / name).tree["constraints"].values()
    found = {tuple(entry): (constant, row) for entry, constant, row
             in zip(block["entries"], block["constant"], block["linear"])}
    assert block["@side"] == side
    assert found == {(i, i): (0, [1]) for i in range(side)} | {(side - 1, 1): (-3, [0])}


def test_its_largest_eigenvalue(sesqm, tmp_path):
    sdpa(tmp_path / "a.dat-s", 2000)
    assert sesqm.json("solve", tmp_path / "a.dat-s")["objective"] == pytest.approx(3, 2e-6)
