"""Operators from Python: complex and shaped arrays, the user's own products, declared convexity."""

import h5py
import numpy as np
import pytest
import scipy.sparse
import sesqm as sq
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator

RNG = np.random.default_rng(3)
SHAPE = (5, 6)


def complex_noise(*shape):
    return RNG.standard_normal(shape) + 1j * RNG.standard_normal(shape)


IMAGE, COILS, SAMPLED = complex_noise(*SHAPE), complex_noise(3, *SHAPE), RNG.random(SHAPE) < 0.7
SCANNER = sq.Operator("fourier", shape=SHAPE, channels=2, masks=COILS, samples=SAMPLED)
MEASURED = np.fft.fft2(COILS * IMAGE, norm="ortho")[:, SAMPLED]


def fit(n, matrix, target, **parts):
    return sq.Problem(n, objective=sq.Objective(least_squares=(matrix, target)), **parts)


def test_a_call_takes_and_gives_shaped_arrays():
    assert_allclose(SCANNER(IMAGE), MEASURED)
    plain = sq.Operator("fourier", shape=SHAPE, channels=2)
    assert_allclose(plain(IMAGE), np.fft.fft2(IMAGE, norm="ortho"))
    assert_allclose((plain.T @ plain)(IMAGE), IMAGE)
    steps = sq.Operator("differences", shape=SHAPE)(IMAGE.real)
    assert_allclose(steps[:, :-1, 1], np.diff(IMAGE.real, axis=1))


def test_stored_matrices_compose_from_either_side():
    left, right = RNG.standard_normal((2, 4)), scipy.sparse.random(4, 3, 0.7, random_state=1)
    blur = sq.Operator("convolution", shape=4, kernel=[0, 1, 2])
    dense = left @ (np.eye(4) + 2 * np.roll(np.eye(4), 1, axis=0)) @ right
    product = left @ blur @ right
    assert_allclose(product @ np.arange(3.0), dense @ np.arange(3.0))
    assert_allclose(product.T @ np.ones(2), dense.T @ np.ones(2))


def test_complex_images_go_in_and_come_out(tmp_path):
    problem = fit(2 * IMAGE.size, SCANNER, MEASURED, x0=IMAGE + 1j)
    assert sq.solve(problem, max_iterations=0).image == pytest.approx(IMAGE + 1j)
    sq.save_result(sq.solve(problem, tolerance=1e-9), tmp_path / "result.h5")
    result = sq.load_result(tmp_path / "result.h5")
    assert result.convex and result.shape == (*SHAPE, 2)
    assert_allclose(result.image, IMAGE, atol=1e-6)
    assert sq.check(problem, IMAGE).objective < 1e-20


def test_a_solver_takes_the_next_complex_frame():
    solver = sq.Solver(sq.Problem(2 * IMAGE.size, constraints={
        "data": sq.Block("zero", linear=SCANNER, constant=-MEASURED)}))
    solver.update(constant={"data": -1j * MEASURED})
    assert_allclose(solver.solve(start=IMAGE).image, 1j * IMAGE, atol=1e-4)


@pytest.mark.parametrize("x", [complex_noise(4), RNG.standard_normal(4)], ids=["complex", "real"])
def test_a_complex_linear_operator(x):
    matrix = complex_noise(7, 4)
    problem = fit(x.view(float).size, aslinearoperator(matrix), matrix @ x)
    assert sq.check_derivatives(problem, x) == []
    assert_allclose(sq.solve(problem, tolerance=1e-9).x, x.view(float), atol=1e-6)


def shift(n, back):
    """The transpose is true if `back` is -1."""
    return LinearOperator((n, n), lambda x: np.roll(x, 1), lambda y: np.roll(y, back), dtype=float)


@pytest.mark.parametrize("n", [5, 3000], ids=["stored", "by products"])
def test_products_of_ones_own(n):
    target = RNG.standard_normal(n)
    result = sq.solve(fit(n, shift(n, -1), target, regularizer=sq.Regularizer("l1", weight=1)))
    assert (result.status, result.convex, result.starts) == ("solved", True, 1)
    assert_allclose(np.roll(result.x, 1), target - target.clip(-1, 1), atol=1e-5)
    assert sq.check_derivatives(fit(n, shift(n, -1), target), target) == []
    inner = sq.Operator("differences", shape=n) @ shift(n, 1)
    faults = sq.check_derivatives(
        fit(n, shift(n, 1), target, constraints={"steps": sq.Block(linear=inner)}), target)
    assert sorted(fault.function for fault in faults) == [
        "constraints/steps/linear/1", "objective/least_squares/matrix"]


def test_an_exception_in_a_product_comes_out_as_itself():
    with pytest.raises(ZeroDivisionError):
        sq.solve(fit(2, LinearOperator((2, 2), lambda x: 1 / 0, lambda y: 1 / 0, dtype=float), 1))


@pytest.mark.parametrize("matrix, target, message", [
    (LinearOperator((4, 4), lambda x: x, dtype=float), 1, "matrix: rmatvec: is needed"),
    (sq.Operator("wavelet", shape=4, filter=[0.6, 0.8]), 1, "matrix/levels: the kind wavelet"),
    (sq.Operator("differences", shape=4, kernel=[1]), 1, "matrix/kernel: needs the kind"),
    (np.eye(4) @ sq.Operator("fourier", shape=4, samples=[1, 1]), 1, "matrix/1/samples.*repeats"),
    (sq.Operator("fourier", shape=4, samples=[True, False]), 1, "matrix/samples: has shape"),
    (sq.Operator("fourier", shape=4, masks=np.ones(3, complex)), 1, "matrix/masks: has shape"),
    (sq.Operator("differences", shape=2.5), 1, "matrix@shape"),
    (sq.Operator("product"), 1, "matrix/0: is missing"),
    (sq.Operator("fourier", shape=4), np.ones(4), "matrix: has shape"),
    (np.eye(4), np.ones(2, complex), "target: must hold real numbers"),
])
def test_refusals(matrix, target, message):
    with pytest.raises(sq.InputError, match=f"^objective/least_squares/{message}"):
        sq.solve(fit(4, matrix, target))


def test_products_of_ones_own_cannot_be_saved(tmp_path):
    with pytest.raises(sq.InputError, match="least_squares/matrix: is a function"):
        sq.save_problem(fit(3, shift(3, -1), 1), tmp_path / "own.h5")


@pytest.mark.parametrize("of_f, of_c", [(True, True), (True, False), (False, True)])
def test_functions_are_convex_by_the_users_word(of_f, of_c):
    result = sq.solve(sq.Problem(
        2, objective=sq.Objective(function=lambda x: (x.sum(), np.ones(2)), convex=of_f),
        constraints={"disc": sq.Block(function=lambda x: x @ x - 2, jacobian=lambda x: 2 * x,
                                      convex=of_c)}), starts=1)
    assert result.status == "solved" and result.convex == (of_f and of_c)
    assert_allclose(result.x, -1, atol=1e-5)


def test_floats_stay_narrow(tmp_path):
    narrow = RNG.standard_normal((40, 8)).astype("f4")
    with h5py.File(tmp_path / "data.h5", "w") as data:
        for given in (narrow, np.asfortranarray(narrow), data.create_dataset("a", data=narrow)):
            sq.save_problem(fit(8, given, 1), tmp_path / "fit.h5")
            with h5py.File(tmp_path / "fit.h5") as file:
                saved = file["objective/least_squares/matrix"][()]
            assert saved.dtype == np.float32 and np.array_equal(saved, narrow)
    assert sq.solve(tmp_path / "fit.h5").objective == pytest.approx(
        np.linalg.lstsq(narrow.astype(float), np.ones(40), rcond=None)[1][0] / 2, rel=1e-10)
