"""The families against their definitions, and against the independent writer."""

import numpy as np
import pytest
from scipy import stats

from support.files import read_all


@pytest.fixture
def generate(sesqm, tmp_path):
    def write(family, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.h5"
        flags = [word for name, value in options.items() for word in (f"--{name}", value)]
        sesqm("generate", family, path, *flags)
        return path

    return write


@pytest.mark.parametrize(
    "family, options",
    [
        ("convex", dict(n=100, m=200)),
        ("convex", dict(n=60, m=200, storage="packed")),
        ("nonconvex", dict(n=20, m=200)),
        ("nonconvex", dict(n=8, m=200, order=4, storage="dense")),
        ("recovery", dict(n=400, m=360)),
        ("recovery", dict(n=400, m=360, concave="largest_k", norm="1")),
        ("recovery", dict(n=400, m=360, concave="scad", norm="inf")),
        ("recovery", dict(n=400, m=360, concave="none")),
        ("conic", {}),
        ("scenarios", dict(n=500, m=2000)),
    ],
)
def test_same_layout_and_distributions(generate, make_instance, tmp_path, family, options):
    ours = read_all(generate(family, **options))
    theirs = read_all(make_instance(tmp_path / "theirs.h5", family, **options))
    theirs.pop("notes/signal", None)
    assert ours.keys() == theirs.keys()
    for key, expected in theirs.items():
        if key == "constraints/residual@radius":
            assert ours[key] == pytest.approx(expected, rel=0.4)
        elif "@" in key:
            assert np.array_equal(ours[key], expected), key
        else:
            assert ours[key].shape == expected.shape and ours[key].dtype.kind == expected.dtype.kind
            # A thin sample, since the entries of a symmetric array are not independent.
            step = 2 * (expected.size // 4000) + 1
            samples = ours[key].ravel()[::step], expected.ravel()[::step]
            assert not expected.ndim or stats.ks_2samp(*samples, method="asymp").pvalue > 1e-5, key


@pytest.mark.parametrize(
    "family, options, storages",
    [
        ("convex", dict(n=31, m=3), ["factors", "packed", "dense"]),
        *[("nonconvex", dict(n=5, m=3, order=d), ["packed", "dense"]) for d in (1, 2, 3, 5)],
    ],
)
def test_all_storages_hold_one_polynomial(generate, shared, family, options, storages):
    from model import Instance

    x = np.random.default_rng(1).standard_normal(options["n"])
    files = [generate(family, **options, storage=storage) for storage in storages]
    first, *others = (Instance(str(file)).blocks["main"].values(x) for file in files)
    for values in others:
        np.testing.assert_allclose(values, first, rtol=1e-12)


def assert_projected_in_pairs(start, point):
    lengths = np.hypot(point[::2], point[1::2])
    np.testing.assert_allclose(start, point * np.repeat(np.minimum(1, 20 / lengths), 2), rtol=1e-8)


def test_convex(generate):
    content = read_all(generate("convex", n=100, m=50))
    factors = content["constraints/main/factors"]
    grams = factors @ factors.transpose(0, 2, 1)
    assert abs(grams * (1 - np.eye(10))).max() < 1e-11
    assert stats.kstest(np.einsum("ikk->ik", grams).ravel(), "uniform", (0, 100)).pvalue > 1e-3
    matrix, target = (content[f"objective/least_squares/{k}"] for k in ("matrix", "target"))
    np.testing.assert_allclose(np.linalg.norm(matrix, axis=0), 1)
    assert content["objective/constant"] == pytest.approx(-target @ target / 2)
    assert_projected_in_pairs(content["x0"], np.linalg.pinv(matrix) @ target)


def test_nonconvex(generate):
    content = read_all(generate("nonconvex", n=100, m=1, order=2))
    quadratic = content["objective/quadratic"]
    assert np.array_equal(quadratic, quadratic.T)
    assert stats.kstest(np.linalg.eigvalsh(quadratic), "uniform", (-20, 40)).pvalue > 1e-3
    saddle = -np.linalg.solve(quadratic, content["objective/linear"])
    assert_projected_in_pairs(content["x0"], saddle)


def test_recovery_hides_a_sparse_signal_within_its_radius(generate):
    content = read_all(generate("recovery", n=60, m=180))
    matrix, constant = (content[f"constraints/residual/{k}"] for k in ("linear", "constant"))
    signal = np.linalg.lstsq(matrix, -constant, rcond=None)[0]
    assert 15 <= (abs(signal) > 0.06).sum() <= 20
    assert np.linalg.norm(matrix @ signal + constant) < content["constraints/residual@radius"] < 0.2


def test_conic_starts_from_the_identity(generate):
    constant = read_all(generate("conic", n=3, m=70))["constraints/lmi/constant"]
    assert np.array_equal(constant, np.eye(70)[np.tril_indices(70)])


def test_scenarios_have_ten_distinct_columns(generate):
    columns = read_all(generate("scenarios", n=12, m=100))["constraints/main/linear/indices"]
    assert np.diff(columns.reshape(100, 10)).min() == 1 and set(columns) == set(range(12))
