"""Foreign files solved to values that are known in closed form, or published."""

import h5py
import pytest


def mps(sense, row, rest):
    return f"OBJSENSE {sense}\nROWS\n N c\n {row} r\nCOLUMNS\n x c 1 r 1\n{rest}\nENDATA\n"


@pytest.mark.parametrize(
    "text, value",
    [
        (mps("MIN", "G", "RHS\n b r 1 c -5"), 6),
        (mps("MAX", "L", "RHS\n b r 1 c -5"), 6),
        (mps("MAX", "E", "RHS\n b r 5\nRANGES\n w r 2"), 7),
        (mps("MIN", "E", "RHS\n b r 5\nRANGES\n w r 2"), 5),
        (mps("MAX", "E", "RHS\n b r 5\nRANGES\n w r -2"), 5),
        (mps("MIN", "E", "RHS\n b r 5\nRANGES\n w r -2"), 3),
        (mps("MIN", "G", "RHS\n b r -9\nBOUNDS\n UP b x -2"), -9),
        (mps("MAX", "G", "RHS\n b r -9\nBOUNDS\n UP b x -2"), -2),
        (mps("MAX", "L", "RHS\n b r 6\nQCMATRIX r\n x x 1"), 2),
    ],
)
def test_traps_of_mps(sesqm, write, text, value):
    assert sesqm.json("solve", write("a.mps", text))["objective"] == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    "name, value", [("fixed.mps", 7.5), ("disc.qplib", 4), ("blocks.dat-s", 2.5)]
)
def test_samples(sesqm, sample, write, name, value):
    found = sesqm.json("solve", write(name, sample(name)))["objective"]
    assert found == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("ranks", [1, 2])
def test_names_and_multipliers_reach_the_result(sesqm, write, tmp_path, ranks):
    # Minimise x^2 with 3 <= x <= 5: the lower side holds x, with 2x + y = 0.
    text = "ROWS\n E band\nCOLUMNS\n x band 1\nRHS\n band 3\nRANGES\n band 2\n"
    text += "QUADOBJ\n x x 2\nENDATA"
    sesqm("solve", write("a.mps", text), "-o", tmp_path / "r.h5", ranks=ranks)
    with h5py.File(tmp_path / "r.h5") as result:
        assert list(result["names/variables"].asstr()) == ["x"]
        assert list(result["names/constraints/lower"].asstr()) == ["band"]
        y = result["multipliers/upper"][0] - result["multipliers/lower"][0]
    assert y == pytest.approx(-6, rel=1e-4)


@pytest.mark.parametrize(
    "name, value",
    [
        ("maros-meszaros/HS118.QPS", 664.82045),
        ("mps/qjh_qmatrix.mps", -5.25),
        ("sdplib/truss1.dat-s", -8.999996),
        ("nl/hs071.nl", 17.0140173),
    ],
)
def test_published_values(sesqm, shared, name, value):
    found = sesqm.json("solve", shared / "public" / name)["objective"]
    assert found == pytest.approx(value, rel=1e-4)
