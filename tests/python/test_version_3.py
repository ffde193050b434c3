"""Operators, softmax, polynomials in f, sparse inequalities and 32-bit floats, in files."""

import h5py
import numpy as np
import pytest
import sesqm as sq
from numpy.testing import assert_allclose

from support import programs
from support.files import assert_same_content, read_all
from support.sample_instance import sample, sample_of_version_3, write

# It holds sample_of_version_3(), and must open for good.
FROZEN_3 = programs.SOURCE / "tests/io/frozen/instance-3.h5"
FOURIER, WAVELET = "objective/least_squares/matrix/0", "objective/least_squares/matrix/1"
BLUR, CONE = "constraints/tail/linear", "constraints/cone"
DAUBECHIES = (np.array([1, 3, 3, 1]) + np.sqrt(3) * np.array([1, 1, -1, -1])) / np.sqrt(32)


def test_the_frozen_file_converts_unchanged(sesqm, tmp_path):
    assert_same_content(FROZEN_3, write(tmp_path / "sample.h5", sample_of_version_3()))
    # One size for all pieces is written out.
    sizes = {"constraints/edges/sizes": [4] * 4}
    spelt = write(tmp_path / "spelt.h5", sample_of_version_3() | sizes)
    sesqm("convert", FROZEN_3, tmp_path / "again.h5")
    sq.save_problem(sq.load_problem(FROZEN_3), tmp_path / "python.h5")
    for name in ("again.h5", "python.h5"):
        assert_same_content(tmp_path / name, spelt)
        assert read_all(tmp_path / name)["objective/losses/classes/matrix"].dtype == np.float32


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_frozen_file_is_certified(sesqm, checker, tmp_path, ranks):
    assert sesqm.json("solve", FROZEN_3, "-o", tmp_path / "result.h5", ranks=ranks)["convex"]
    figures = checker(FROZEN_3, tmp_path / "result.h5")
    assert figures["holds"], figures
    result = sq.load_result(tmp_path / "result.h5")
    assert result.objective == pytest.approx(figures["objective"], rel=1e-12)
    for point in (result, tmp_path / "result.h5", (result.x, result.multipliers, result.factors)):
        assert sq.check(FROZEN_3, point).holds(1e-6)


@pytest.mark.parametrize("change, version", [
    ({"@version": 3, "objective/linear": np.ones(4, "f4")}, 1),
    ({"objective/dense2": np.eye(4)}, 3),
    ({"objective/monomials/variables": [[0]], "objective/monomials/coefficient": [1]}, 3),
    ({"constraints/rows@kind": "cvar", "constraints/rows@level": 0.5}, 2),
    ({"constraints/rows@kind": "cvar", "constraints/rows@level": 0.5,
      "constraints/rows/price": 1}, 3),
])
def test_the_oldest_version_that_serves_is_written(tmp_path, change, version):
    given = write(tmp_path / "given.h5", sample() | change)
    sq.save_problem(sq.load_problem(given), tmp_path / "written.h5")
    assert read_all(tmp_path / "written.h5")["@version"] == version


def grid_operator(kind, shape, channels, rng):
    points = np.prod(shape)
    if kind == "wavelet":
        return sq.Operator(kind, shape=[4 * side for side in shape], channels=channels, levels=2,
                           filter=DAUBECHIES)
    settings = {
        "all": {},
        "sampled": {"samples": rng.permutation(points)[:(points + 1) // 2]},
        "masked": {"samples": rng.permutation(points)[:(points + 2) // 3],
                   "masks": rng.standard_normal((3, points, 2))},
        "convolution": {"kernel": rng.standard_normal(np.minimum(shape, [4, 3, 2][:len(shape)]))},
        "differences": {}}[kind]
    kind = "fourier" if kind in ("all", "sampled", "masked") else kind
    return sq.Operator(kind, shape=shape, channels=channels, **settings)


def save_with(op, path, x, rng):
    """The operator in the objective, and again in a block."""
    rows = (op @ x).size
    target, constant = rng.standard_normal((2, rows))
    sq.save_problem(sq.Problem(
        x.size, objective=sq.Objective(least_squares=(op, target)),
        constraints={"rows": sq.Block("zero", linear=op, constant=constant)}), path)
    return rows


def columns_of(op):
    return int(np.prod(op.shape)) * op.channels


GRID_KINDS = ["all", "sampled", "masked", "convolution", "differences", "wavelet"]


@pytest.mark.parametrize("kind", GRID_KINDS)
def test_products_at_awkward_sides(shared, tmp_path, kind):
    from model import read_matrix

    rng = np.random.default_rng(1)
    for shape in [(1,), (2,), (30,), (67,), (1, 6), (9, 1), (5, 8), (6, 37), (3, 4, 5), (2, 1, 2)]:
        for channels in (1, 2, 3)[:2 if kind in GRID_KINDS[:3] else 3]:
            op = grid_operator(kind, shape, channels, rng)
            x = rng.standard_normal(columns_of(op))
            y = rng.standard_normal(save_with(op, tmp_path / "operator.h5", x, rng))
            with h5py.File(tmp_path / "operator.h5") as file:
                truth = read_matrix(file["constraints/rows/linear"])
            assert_allclose(op @ x, truth @ x, atol=1e-11, err_msg=f"{shape}, {channels}")
            assert_allclose(y @ op, truth.T @ y, atol=1e-11, err_msg=f"{shape}, {channels}")


@pytest.mark.parametrize("kind", [*GRID_KINDS, "product"])
@pytest.mark.parametrize("shape, channels", [((7001,), 1), ((83, 45), 2), ((17, 19, 22), 1)])
def test_the_judge_at_sizes_that_are_not_stored(shared, tmp_path, kind, shape, channels):
    from model import Instance

    rng = np.random.default_rng(2)
    if kind == "wavelet":
        shape = [side // 4 + 1 for side in shape]
    op = grid_operator("differences" if kind == "product" else kind, shape, channels, rng)
    x = rng.standard_normal(columns_of(op))
    if kind == "product":
        op = grid_operator("masked", shape, channels, rng) @ op.T @ op
    y = {"rows": rng.standard_normal(save_with(op, tmp_path / "large.h5", x, rng))}
    found = sq.check(tmp_path / "large.h5", (x, y))
    for name, value in Instance(str(tmp_path / "large.h5")).certificate(x, y).items():
        assert getattr(found, name) == pytest.approx(value, rel=1e-9), name


@pytest.mark.parametrize("key, value, message", [
    (f"{FOURIER}@shape", [1, 1, 2, 2], f"{FOURIER}@shape: has 4 sides"),
    (f"{FOURIER}@shape", [4, 0], f"{FOURIER}@shape[1]: 0 is out of range"),
    (f"{FOURIER}@shape", None, f"{FOURIER}@shape: this attribute is missing"),
    (f"{FOURIER}@channels", 3, f"{FOURIER}@channels: is 3"),
    (f"{FOURIER}@operator", "fourrier", 'did you mean "fourier"'),
    (f"{FOURIER}/samples", [3, 0, 3], f"{FOURIER}/samples[2]: repeats the frequency 3"),
    (f"{FOURIER}/samples", [3, 0, 4], f"{FOURIER}/samples[2]: 4 is out of range"),
    (f"{FOURIER}/masks", np.ones((2, 4)), f"{FOURIER}/masks: has shape [2, 4]"),
    (f"{FOURIER}/masks", np.full((2, 4, 2), np.nan), f"{FOURIER}/masks[0, 0, 0]: is NaN"),
    (f"{WAVELET}/filter", [1, 1], f"{WAVELET}/filter: is not orthogonal"),
    (f"{WAVELET}/filter", [0.5] * 4, "at a shift of 2 is 0.5"),
    (f"{WAVELET}@levels", 2, f"{WAVELET}@levels: is 2, but a side of 2 can be halved only"),
    (f"{WAVELET}@shape", [4, 2], f"{WAVELET}: has 16 rows, but the factor on its left has 8"),
    (f"{WAVELET}@transpose", 2, f"{WAVELET}@transpose: must be 0 or 1"),
    (f"{BLUR}/kernel", [1, 1], f"{BLUR}/kernel: has shape [2]"),
    (f"{BLUR}@channels", 1, f"{BLUR}: has shape [4, 4]"),
    ("constraints/edges/sizes", 3, "constraints/edges/sizes: "),
    (f"{CONE}/entries", [[0, 0], [0, 2], [1, 1], [2, 2], [2, 1]],
     f"{CONE}/entries[1]: is (0, 2), which is above the diagonal"),
    (f"{CONE}/entries", [[0, 0], [2, 0], [1, 1], [2, 2], [2, 0]],
     f"{CONE}/entries[4]: is (2, 0), which row 1 has already listed"),
    (f"{CONE}@side", 2, f"{CONE}/entries[1, 0]: 2 is out of range"),
    (f"{CONE}@side", None, f"{CONE}@side: is 0"),
    ("objective/losses/classes/target", [0, 1, 2, 0, 1], "/target[2]: 2 is out of range"),
    ("objective/losses/classes@classes", 3, "@classes: is 3, which does not divide"),
    ("regularizer@ratio", 2, "regularizer@ratio: is 2"),
])
def test_refusals(sesqm, tmp_path, key, value, message):
    path = write(tmp_path / "bad.h5", sample_of_version_3() | {key: value})
    refusal = sesqm.refuses("solve", path)
    assert refusal.startswith(f"sesqm: error: {path}: ") and refusal.count(str(path)) == 1
    assert message in refusal
