"""Problems from arrays and from functions, against closed forms and the command line."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
import sesqm as sq
from numpy.testing import assert_allclose, assert_array_equal

TARGET = np.array([3.0, -0.5, 4.0])


def distance(x):
    return (x - TARGET) @ (x - TARGET) / 2, x - TARGET


def nearest(**parts):
    return sq.Problem(3, objective=sq.Objective(least_squares=(np.eye(3), TARGET)), **parts)


def soft_threshold(z, step):
    return np.sign(z) * np.maximum(np.abs(z) - step, 0)


@pytest.mark.parametrize("family, sizes", [("convex", (20, 8)), ("conic", (12, 4))])
def test_python_and_the_command_line_agree(sesqm, tmp_path, family, sizes):
    instance, out = tmp_path / "instance.h5", tmp_path / "result.h5"
    sesqm("generate", family, instance, "--n", sizes[0], "--m", sizes[1])
    sesqm("solve", instance, "-o", out, "--tolerance", 1e-7)
    theirs, ours = sq.load_result(out), sq.solve(instance, tolerance=1e-7)
    assert (ours.status, ours.iterations) == ("solved", theirs.iterations)
    assert_allclose(ours.x, theirs.x, atol=1e-12)
    assert_allclose(ours.history["objective"], theirs.history["objective"], rtol=1e-12)
    for name, y in theirs.multipliers.items():
        assert_allclose(ours.multipliers[name], y, atol=1e-10)
    sq.save_result(ours, out)
    sesqm("check", instance, out)


UNIT_BALLS = {
    "factors": sq.Block(factors=np.eye(3)[None], constant=-1),
    "dense": sq.Block(dense={2: np.eye(3)[None]}, constant=-1),
    "packed": sq.Block(packed={2: [[1, 0, 0, 1, 0, 1]]}, constant=-1),
    "monomials": sq.Block(monomials=([0, 0, 0], [[0, 0], [1, 1], [2, 2]], [1, 1, 1]), constant=-1),
    "norm ball": sq.Block("norm_ball", radius=1, linear=sp.identity(3)),
    "cone": sq.Block("second_order", linear=np.eye(4, 3, -1), constant=[1, 0, 0, 0]),
    "jacobian": sq.Block(function=lambda x: x @ x - 1, jacobian=lambda x: 2 * x),
    "sparse jacobian": sq.Block(function=lambda x: [x @ x - 1],
                                jacobian=lambda x: sp.csr_matrix(2 * x)),
    "pullback": sq.Block(function=lambda x: x @ x - 1, pullback=lambda x, y: 2 * x * y),
    "projection": sq.Block(linear=np.eye(3), projection=lambda z: z / max(1, np.linalg.norm(z))),
}


@pytest.mark.parametrize("form", UNIT_BALLS)
def test_every_form_of_a_ball_gives_the_projection(form):
    result = sq.solve(nearest(constraints={"ball": UNIT_BALLS[form]}))
    assert result.status == "solved"
    assert_allclose(result.x, TARGET / np.linalg.norm(TARGET), atol=1e-5)


@pytest.mark.parametrize("parts, expected", [
    (dict(regularizer=sq.Regularizer("l1", weight=1)), [2, 0, 3]),
    (dict(regularizer=sq.Regularizer(value=lambda x: abs(x).sum(), prox=soft_threshold)),
     [2, 0, 3]),
    (dict(regularizer=sq.Regularizer("group_l2", weight=1), groups=[5, 2, 5]), [2.4, 0, 3.2]),
    (dict(regularizer=sq.Regularizer("l1", weight=1), concave=sq.Concave("mcp", theta=2)),
     [3, 0, 4]),
    (dict(concave=sq.Concave(function=lambda x: (x @ x / 4, x / 2))), 2 * TARGET),
    (dict(domain=sq.Domain("box", lower=0, upper=[np.inf, 1, 1])), [3, 0, 1]),
])
def test_regularisers_and_domains(parts, expected):
    result = sq.solve(nearest(**parts))
    assert result.status == "solved"
    assert_allclose(result.x, expected, atol=1e-5)


def test_a_result_has_multipliers_and_a_history():
    problem = sq.Problem(3, objective=sq.Objective(function=distance),
                         constraints={"sum": sq.Block("zero", linear=np.ones(3), constant=-0.5)})
    result = pickle.loads(pickle.dumps(sq.solve(problem)))
    assert_allclose(result.multipliers["sum"], [2], atol=1e-5)
    assert result.objective == pytest.approx(6, abs=1e-5)
    assert result.history["objective"][0] == distance(np.zeros(3))[0]
    assert sq.check(problem, result).holds(1e-6)
    assert not sq.check(problem, result.x).holds(1e-6)


def test_maximising_keeps_the_sign():
    result = sq.solve(sq.Problem(2, objective=sq.Objective(linear=[3, 4]), maximize=True,
                                 domain=sq.Domain("ball", radius=1)))
    assert result.objective == pytest.approx(5)


def test_warm_starts(tmp_path):
    problem = nearest(constraints={"ball": UNIT_BALLS["factors"]})
    cold = sq.solve(problem, tolerance=1e-9)
    sq.save_result(cold, tmp_path / "cold.h5")
    for start in (cold, tmp_path / "cold.h5", (cold.x, cold.multipliers)):
        assert sq.solve(problem, start=start).iterations < cold.iterations / 2
    assert sq.solve(problem, start=cold.x).history["objective"][0] == pytest.approx(cold.objective)


def test_a_callback_sees_its_own_copies_and_can_stop():
    seen = []

    def watch(line, x):
        seen.append((line, x))
        return line.iteration < 2

    result = sq.solve(nearest(), method="paper", callback=watch)
    assert (result.status, [line.iteration for line, _ in seen]) == ("interrupted", [0, 1, 2])
    assert_array_equal(seen[0][1], 0)
    assert_allclose([line.objective for line, _ in seen], [distance(x)[0] for _, x in seen])


def test_the_derivative_check_names_the_wrong_row():
    block = sq.Block(function=lambda x: x ** 2, jacobian=lambda x: np.diag(x * [2, 3, 2]))
    problem = sq.Problem(3, objective=sq.Objective(function=distance), constraints={"sq": block})
    [fault] = sq.check_derivatives(problem, [1, 2, 3])
    assert fault == ("constraints/sq", 1, 1, pytest.approx(6), pytest.approx(4))
