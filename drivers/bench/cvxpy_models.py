"""Times models as CVXPY's users write them, through `method="sesqm"`, against the same problems
stated natively. Each run has a process of its own, and counts all work after its data is made."""

import argparse
import json
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse  # type: ignore[import]

import sesqm
import sesqm.cvxpy
from sesqm import Block, Concave, Domain, Loss, Objective, Problem, Regularizer

Ways = tuple[Callable[[], Problem], Callable[[], Any]]
"""How to state it natively, and in CVXPY."""


def portfolio(rng: np.random.Generator, scale: float) -> Ways:
    s, n, factors, level, limit = int(100_000 * scale), 200, 4, 0.95, 0.02
    losses = rng.standard_normal((s, n))
    losses *= rng.uniform(0.01, 0.03, n)
    for exposure in rng.normal(0.004, 0.003, (factors, n)):
        moves = rng.standard_normal(s)
        for column, share in zip(losses.T, exposure):  # without a second matrix
            column += share * moves
    gains = rng.uniform(0, 0.2, n)

    def model() -> Any:
        w = cp.Variable(n)
        return cp.Problem(cp.Maximize(gains @ w),
                          [cp.cvar(losses @ w, level) <= limit, cp.sum(w) == 1, w >= 0])
    return lambda: Problem(
        n, objective=Objective(linear=gains), maximize=True,
        domain=Domain("box", lower=0, upper=np.inf),
        constraints={"risk": Block("cvar", level=level, linear=losses, constant=-limit),
                     "budget": Block("zero", linear=np.ones(n), constant=-1)}), model


def logistic(rng: np.random.Generator, scale: float) -> Ways:
    s, n, weight = int(50_000 * scale), 200, 0.002
    data = rng.standard_normal((s, n))
    labels = (data[:, :20].sum(axis=1) / 3 + rng.logistic(size=s) > 0).astype(float)

    def model() -> Any:
        w = cp.Variable(n)
        likelihood = cp.sum(cp.multiply(labels, data @ w) - cp.logistic(data @ w))
        return cp.Problem(cp.Maximize(likelihood / s - weight * cp.norm(w, 1)))
    fit = Objective(losses={"fit": Loss("logistic", data, labels, weights=1 / s)})
    return lambda: Problem(n, objective=fit, regularizer=Regularizer("l1", weight=weight)), model


def softmax(rng: np.random.Generator, scale: float) -> Ways:
    s, d, k, ridge = int(5000 * scale), 784, 10, 0.01
    labels = rng.integers(k, size=s)
    data = rng.random((s, d)) + 0.1 * rng.standard_normal((k, d))[labels]

    def model() -> Any:
        w = cp.Variable((d, k))
        fit = cp.sum(cp.log_sum_exp(data @ w, axis=1)) - cp.sum(
            cp.multiply(np.eye(k)[labels], data @ w))
        return cp.Problem(cp.Minimize(fit / s + ridge / 2 * cp.sum_squares(w)))
    return lambda: Problem(d * k, objective=Objective(
        quadratic=ridge * scipy.sparse.identity(d * k),
        losses={"fit": Loss("softmax", data, labels, weights=1 / s, classes=k)})), model


def total_variation(rng: np.random.Generator, scale: float) -> Ways:
    side, weight = int(256 * scale**0.5), 0.1
    steps = np.arange(side) * 4 // side
    image = np.add.outer(steps, steps) % 3 / 2 + 0.1 * rng.standard_normal((side, side))

    def native() -> Problem:
        price = np.zeros((side, side))
        price[:-1, :-1] = weight  # CVXPY leaves out the last row and column
        edges = Block("norm_ball", radius=0, sizes=2, price=price.ravel(),
                      linear=sesqm.Operator("differences", shape=(side, side)))
        fit = Objective(least_squares=(scipy.sparse.identity(side**2), image.ravel()))
        return Problem(side**2, objective=fit, constraints={"edges": edges})

    def model() -> Any:
        u = cp.Variable((side, side))
        return cp.Problem(cp.Minimize(cp.sum_squares(u - image) / 2 + weight * cp.tv(u)))
    return native, model


def completion(rng: np.random.Generator, scale: float) -> Ways:
    side, rank, weight = int(300 * scale**0.5), 5, 2.0
    truth = rng.standard_normal((side, rank)) @ rng.standard_normal((rank, side))
    seen = rng.random((side, side)) < 0.3

    def model() -> Any:
        x = cp.Variable((side, side))
        return cp.Problem(cp.Minimize(0.5 * cp.sum_squares(cp.multiply(seen, x - truth))
                                      + weight * cp.normNuc(x)))
    return lambda: Problem(
        side**2, regularizer=Regularizer("nuclear", weight=weight, shape=(side, side)),
        objective=Objective(least_squares=(
            scipy.sparse.identity(side**2, format="csr")[seen.ravel()], truth[seen]))), model


def l1_minus_l2(rng: np.random.Generator, scale: float) -> Ways:
    m, n = int(720 * scale**0.5), int(2560 * scale**0.5)
    data = rng.standard_normal((m, n)) / m**0.5
    noise = 0.01 * rng.standard_normal(m)
    seen = data[:, :m // 9] @ rng.standard_normal(m // 9) + noise
    radius = 1.1 * float(np.linalg.norm(noise))

    def model() -> Any:
        x = cp.Variable(n)
        return cp.Problem(cp.Minimize(cp.norm(x, 1) - 0.95 * cp.norm(x)),
                          [cp.norm(data @ x - seen) <= radius])
    return lambda: Problem(
        n, regularizer=Regularizer("l1", weight=1), concave=Concave("l2", weight=0.95),
        constraints={"fit": Block("norm_ball", radius=radius, linear=data, constant=-seen)}), model


MODELS = {make.__name__: make
          for make in (portfolio, logistic, softmax, total_variation, completion, l1_minus_l2)}


def measure(name: str, way: str, scale: float) -> dict[str, Any]:
    warnings.simplefilter("ignore", sesqm.cvxpy.LocalClaimWarning)
    native, model = MODELS[name](np.random.default_rng(1), scale)
    began = time.process_time()
    if way == "native":
        result = sesqm.solve(native())
    else:
        problem = model()
        problem.solve(method="sesqm")
        result = problem.solver_stats.extra_stats
    return {"seconds": time.process_time() - began, "status": result.status,
            "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            "objective": result.objective, "iterations": result.iterations}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the size of the data")
    parser.add_argument("--way", choices=["native", "cvxpy"], help="one run, in this process")
    given = parser.parse_args()
    if given.way:
        print(json.dumps(measure(given.only[0], given.way, given.scale)))
        return
    print("| model | way | CPU seconds | peak MB | status | objective | iterations |")
    print("|---" * 7 + "|")
    for name in given.only:
        for way in ("native", "cvxpy"):
            run = json.loads(subprocess.check_output(
                [sys.executable, __file__, "--only", name, f"--way={way}",
                 f"--scale={given.scale}"]))
            print(f"| {name} | {way} | {run['seconds']:.2f} | {run['megabytes']:.0f} | "
                  f"{run['status']} | {run['objective']:.8g} | {run['iterations']} |", flush=True)


if __name__ == "__main__":
    main()
