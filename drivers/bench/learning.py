"""Compares paths with glmnet's, and classifiers with scikit-learn's. Prints Markdown, with
times in CPU seconds."""

from __future__ import annotations

import argparse
import gzip
import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize  # type: ignore[import]
import scipy.sparse  # type: ignore[import]
from sklearn._loss import HalfMultinomialLoss
from sklearn.linear_model import LogisticRegression
from sklearn.linear_model._linear_loss import LinearModelLoss
from sklearn.model_selection import train_test_split

import sesqm
from comparison.process import run_process
from images import succeeded
from sesqm.datasets import load_libsvm
from sesqm.sklearn import CalibratedNeymanPearsonClassifier

ROOT = Path(__file__).resolve().parents[2]
FASHION = Path("/usr/share/datasets/fashion-mnist")
SHIRTS = (0, 6)
"""The two classes of Fashion-MNIST that are hardest to tell apart."""
WEIGHTS_ON_A_PATH = 100


def standardised(features: Any) -> Any:
    centred = features - features.mean(0)
    return centred / np.where(centred.any(0), centred.std(0), 1)


def fashion() -> tuple[Any, Any]:
    def unpacked(name: str, header: int) -> Any:
        return np.frombuffer(gzip.decompress((FASHION / name).read_bytes()), np.uint8)[header:]
    labels = unpacked("train-labels-idx1-ubyte.gz", 8)
    return unpacked("train-images-idx3-ubyte.gz", 16).reshape(len(labels), -1), labels


def two_classes(name: str, folder: Path) -> tuple[Any, Any]:
    """Features, which are standardised unless they are sparse, and labels of 0 and 1."""
    if name == "a9a":
        features, labels = load_libsvm(folder / "a9a.libsvm.gz")
        return features, 1.0 * (labels > 0)
    if name == "colon":
        table = np.loadtxt(folder / "colon-cancer.txt.gz")
        features, labels = table[:, 1:], table[:, 0]
    elif name == "spambase":
        table = np.loadtxt(folder / "spambase.csv.gz", delimiter=",")
        features, labels = table[:, :-1], table[:, -1]
    elif name == "fashion":
        images, classes = fashion()
        chosen = np.isin(classes, SHIRTS)
        features, labels = images[chosen] / 255, classes[chosen]
    else:
        rng = np.random.default_rng(1)
        features = rng.standard_normal((400, 20_000)) + rng.standard_normal((400, 1))
        labels = features[:, :20] @ (-1.0) ** np.arange(20) + rng.standard_normal(400)
    return standardised(features), 1.0 * (labels > 0)


@dataclass
class PathCase:
    """The mean loss plus a weight times the 1-norm, with a free intercept as the last variable."""

    features: Any
    target: Any
    loss: Any

    def weights(self) -> Any:
        """As glmnet chooses them, but ending early wherever features are many: there it would take
        many minutes."""
        samples, width = self.features.shape
        largest = abs(self.features.T @ (self.target - self.target.mean())).max() / samples
        return largest * np.geomspace(1, 1e-2 if width > 500 else 1e-4, WEIGHTS_ON_A_PATH)

    def problem(self, constrained: bool = False) -> sesqm.Problem:
        samples, width = self.features.shape
        parts = [self.features, np.ones((samples, 1))]
        sparse = scipy.sparse.issparse(self.features)
        matrix = scipy.sparse.hstack(parts, format="csr") if sparse else np.hstack(parts)
        penalised = np.append(np.ones(width), 0)
        problem = sesqm.Problem(
            width + 1, regularizer=sesqm.Regularizer("l1", weight=1, weights=penalised),
            objective=sesqm.Objective(
                losses={"fit": sesqm.Loss(self.loss, matrix, self.target, weights=1 / samples)}))
        if constrained:
            signed = (np.arange(width + 1) % 2 == 0) & (penalised > 0)
            problem.domain = sesqm.Domain("box", lower=np.where(signed, 0, -np.inf))
            problem.constraints = {"sum": sesqm.Block("zero", linear=penalised)}
        return problem

    def objectives(self, points: Any) -> Any:
        scores, target = self.features @ points[:, :-1].T + points[:, -1], self.target[:, None]
        losses = ((scores - target) ** 2 / 2 if self.loss == "squared"
                  else np.logaddexp(0, scores) - target * scores)
        return losses.mean(0) + self.weights() * abs(points[:, :-1]).sum(1)

    def by_sesqm(self, constrained: bool = False) -> tuple[float, Any]:
        problem, weights = self.problem(constrained), self.weights()
        seconds, results = timed(lambda: sesqm.Solver(problem).path(weights))
        if any(result.status != "solved" for result in results):
            raise SystemExit("learning: a point of a path is not certified")
        return seconds, np.array([result.x for result in results])

    def by_glmnet(self) -> tuple[float, Any]:
        sparse = scipy.sparse.issparse(self.features)
        with tempfile.TemporaryDirectory() as folder:
            (self.features.toarray() if sparse else self.features).T.tofile(f"{folder}/features")
            self.target.tofile(f"{folder}/target")
            self.weights().tofile(f"{folder}/weights")
            seconds = subprocess.check_output(
                ["Rscript", Path(__file__).with_suffix(".R"), folder,
                 "gaussian" if self.loss == "squared" else "binomial",
                 str(self.features.shape[1]), "sparse" if sparse else "dense"])
            points = np.fromfile(f"{folder}/coefficients")
        return float(seconds), points.reshape(WEIGHTS_ON_A_PATH, -1)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    answer = work()
    return time.process_time() - began, answer


def by_command(problem: sesqm.Problem, program: Path, ranks: int) -> dict[str, Any]:
    """The summary of a solve from a file, with the `bytes` of the largest rank."""
    with tempfile.TemporaryDirectory() as folder:
        sesqm.save_problem(problem, f"{folder}/instance.h5")
        ended = succeeded(run_process(["/usr/bin/time", "-f", "%M", "mpirun", "-n", ranks,
                                       program.resolve(), "solve", f"{folder}/instance.h5",
                                       "--json"]))
    return dict(json.loads(ended.output), bytes=1024 * int(ended.errors.split()[-1]))


def paths(settings: argparse.Namespace) -> Iterator[str]:
    yield "| data | loss | sesqm | glmnet | objective over glmnet's, at most | with constraints |"
    yield "|---|---|---|---|---|---|"
    ratios = []
    for name in settings.data:
        features, labels = two_classes(name, settings.shared / "collections" / "learning")
        for loss in ("squared", "logistic"):
            case = PathCase(features, labels, loss)
            (ours, points), (theirs, their_points) = case.by_sesqm(), case.by_glmnet()
            excess = max(case.objectives(points) / case.objectives(their_points)) - 1
            ratios.append(theirs / ours)
            yield (f"| {name} | {loss} | {ours:.3f} | {theirs:.3f} | {excess:.0e} | "
                   f"{case.by_sesqm(constrained=True)[0]:.3f} |")
    yield f"\nglmnet over sesqm, in the geometric mean: {np.exp(np.log(ratios).mean()):.1f}"


def softmax(settings: argparse.Namespace) -> Iterator[str]:
    """With scikit-learn's default ridge, C = 1, and a free intercept."""
    images, labels = (part[:int(60_000 * settings.scale)] for part in fashion())
    features = images / 255
    matrix = np.c_[features, np.ones(len(labels))]
    problem = sesqm.Problem(
        10 * matrix.shape[1],
        objective=sesqm.Objective(losses={
            "fit": sesqm.Loss("softmax", matrix, labels, weights=1 / len(labels), classes=10)}),
        regularizer=sesqm.Regularizer("elastic_net", weight=1 / len(labels), ratio=0,
                                      weights=np.repeat([1.0] * features.shape[1] + [0.0], 10)))
    ours, result = timed(lambda: sesqm.solve(problem))
    yield (f"{len(labels)} images: {result.status} in {ours:.1f} s, with {result.evaluations} "
           f"evaluations and {result.hessian_products} products.")
    one, two = (by_command(problem, settings.program, ranks)["solve_seconds"] for ranks in (1, 2))
    yield f"By the clock, one rank takes {one:.1f} s, and two gain {one / two:.2f} times."
    # LogisticRegression has no callback, so this is its own loss under its own optimiser.
    loss = LinearModelLoss(HalfMultinomialLoss(n_classes=10), fit_intercept=True)
    deadline = time.process_time() + settings.patience * ours

    def stop_when_there(intermediate_result: Any) -> None:
        is_there = intermediate_result.fun <= result.objective * (1 + 1e-6)
        if is_there or time.process_time() > deadline:
            raise StopIteration

    theirs, found = timed(lambda: scipy.optimize.minimize(
        loss.loss_gradient, np.zeros(problem.variables), jac=True, method="L-BFGS-B",
        args=(features, 1.0 * labels, None, 1 / len(labels)), callback=stop_when_there,
        options={"maxiter": 10**5, "maxfun": 10**5, "maxls": 50, "gtol": 0, "ftol": 0}))
    yield (f"After {theirs:.1f} s, scikit-learn's L-BFGS is above that value by a share of "
           f"{found.fun / result.objective - 1:.1e}.")


def scenarios(settings: argparse.Namespace) -> Iterator[str]:
    """The best long-only return under a limit on the CVaR, from 32-bit floats."""
    count, assets, factors = int(1e6 * settings.scale), 200, 5
    rng = np.random.default_rng(1)
    gains = rng.normal(5e-4, 2.5e-4, assets)
    exposures = rng.normal(0, 0.003, (factors, assets)) + 0.01 * np.eye(factors, 1)
    losses = (0.015 * rng.standard_t(4, (count, assets))
              + rng.standard_t(4, (count, factors)) @ exposures - gains).astype(np.float32)
    problem = sesqm.Problem(
        assets, objective=sesqm.Objective(linear=-gains), domain=sesqm.Domain("box", lower=0),
        constraints={"risk": sesqm.Block("cvar", level=0.95, linear=losses, constant=-0.025),
                     "budget": sesqm.Block("zero", linear=np.ones(assets), constant=-1)})
    read = min(timed(lambda: losses.ravel() @ losses.ravel())[0] for _ in range(9))
    found = by_command(problem, settings.program, 1)
    yield (f"{count} scenarios: {found['status']} in {found['solve_seconds']:.1f} s, which is "
           f"{found['solve_seconds'] / read:.0f} passes of NumPy over the data, and in "
           f"{found['bytes'] / losses.nbytes:.2f} times its memory.")


def alarms(settings: argparse.Namespace) -> Iterator[str]:
    """Means over random splits of a9a, of which a third is for the test."""
    features, labels = two_classes("a9a", settings.shared / "collections" / "learning")
    rates = []
    for seed in range(5):
        X, X_test, y, y_test = train_test_split(features, labels, test_size=1 / 3,
                                                random_state=seed)
        plain = LogisticRegression(max_iter=1000).fit(X, y)
        plain.intercept_ -= np.quantile(plain.decision_function(X[y == 0]), 0.95)
        fits = [plain, CalibratedNeymanPearsonClassifier(0.05).fit(X, y)]
        rates.append([[np.mean(fit.predict(X_test[y_test == k]) != k) for k in (0, 1)]
                      for fit in fits])
    yield "| fit | false alarms | misses |\n|---|---|---|"
    names = ["plain, with its threshold moved", "CalibratedNeymanPearsonClassifier(0.05)"]
    for name, (false_alarms, misses) in zip(names, np.mean(rates, 0)):
        yield f"| {name} | {false_alarms:.1%} | {misses:.1%} |"


def main() -> None:
    sections = {section.__name__: section for section in (paths, softmax, scenarios, alarms)}
    data = ["colon", "spambase", "a9a", "fashion", "correlated"]
    parser = argparse.ArgumentParser(prog="./run bench learning", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=sections, default=sections)
    add("--data", nargs="+", choices=data, default=data, help="for paths")
    add("--scale", type=float, default=1, help="the share of the images or scenarios to use")
    add("--patience", type=float, default=10, help="for softmax: L-BFGS's time over sesqm's")
    add("--shared", metavar="DIR", type=Path, help="has collections/learning; ../shared",
        default=ROOT.parent / "shared")
    add("--program", type=Path, default=ROOT / "build" / "sesqm")
    settings = parser.parse_args()
    for name in settings.only:
        print(f"\n## {name}\n")
        for line in sections[name](settings):
            print(line, flush=True)


if __name__ == "__main__":
    main()
