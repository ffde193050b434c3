"""The driver that repeats the paper's experiments."""

import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from support import programs

DRIVER = programs.SOURCE / "drivers/paper"


@pytest.fixture
def findings(monkeypatch):
    monkeypatch.syspath_prepend(DRIVER)
    import findings
    return findings


def run(violations=(0,), objective=0.0):
    lines = [(k, 0, objective, violation) for k, violation in enumerate(violations)]
    history = np.array(lines, [("iteration", int), ("start", int), ("objective", float),
                               ("violation", float)])
    return SimpleNamespace(history=history, objective=objective, violation=violations[-1],
                           x=np.zeros(1), tolerance=1e-6)


@pytest.mark.parametrize("violations, expected", [
    ([0, 0], 0), ([1, 0, 1, 1e-7, 0], 3), ([0, 1], None), ([0, np.nan], None)])
def test_feasible_from(findings, violations, expected):
    assert findings.feasible_from(run(violations)) == expected


def test_a_late_run_breaks_the_finding_on_feasibility(findings):
    assert "**held**" in findings.feasibility_finding([run([1] * 1000 + [0])])
    assert "did not hold" in findings.feasibility_finding([run(), run([1] * 1001 + [0])])


def test_the_papers_own_figures_bear_out_its_findings_and_reversed_do_not(findings):
    from experiments import EXPERIMENTS
    for experiment in EXPERIMENTS:
        runs = [run(objective=objective) for objective in experiment.objectives]
        assert "**held**" in findings.schedule_finding(experiment, runs)
        assert "did not hold" in findings.schedule_finding(experiment, runs[::-1])
        runs[0].violation = 1
        assert "did not hold" in findings.schedule_finding(experiment, runs)


def test_given_instances_are_solved_once(sesqm, tmp_path):
    command = [sys.executable, DRIVER / "paper.py", "--program", sesqm.path, "--ranks", 1,
               "--output", tmp_path]
    for family in ("convex", "nonconvex"):
        sesqm("generate", family, tmp_path / f"my {family}.h5", "--n", 4, "--m", 2)
        command += [f"--{family}", tmp_path / f"my {family}.h5"]
    first = programs.run(command)
    assert first.stdout.count("| paper (") == 12 and first.stderr.count(" solve ") == 14
    legend = [text.text for text in ElementTree.parse(tmp_path / "convex.svg").findall("{*}text")]
    assert legend[0] == "paper (0.3, 3)" and len(legend) == 7
    again = programs.run(command)
    assert again.stdout == first.stdout and " solve " not in again.stderr
