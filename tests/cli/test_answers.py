"""Answers against independent truth: the authors' traces and the NumPy checker."""

import json

import h5py
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_matrix

from support import programs
from support.files import read_all

INSTANCES = [
    *[("convex", dict(n=30, m=12, storage=storage)) for storage in ("factors", "packed", "dense")],
    *[
        ("nonconvex", dict(n=8, m=7, order=order, storage=storage))
        for order in (1, 2, 3, 4)
        for storage in ("packed", "dense")
    ],
    *[
        ("recovery", dict(n=64, m=27, concave=concave, norm=norm))
        for concave in ("none", "l2", "largest_k", "capped", "mcp", "scad")
        for norm in ("1", "2", "inf")
    ],
    ("conic", dict(n=18, m=5)),
    ("scenarios", dict(n=40, m=3000)),
]


def near(value, tolerance):
    """Relative to max(1, |value|)."""
    return pytest.approx(value, rel=tolerance, abs=tolerance)


@pytest.mark.parametrize("name", ["convex.h5", "cubic.h5", "quartic.h5"])
def test_paper_method_follows_the_authors_traces(sesqm, shared, result, ranks, name):
    trace = json.loads((shared / "reference/traces.json").read_text())[name]
    flags = ["--method", "paper", "--rate", trace["rate"], "--log-rate", trace["log_rate"]]
    sesqm("solve", shared / "reference" / name, "-o", result, *flags, ranks=ranks, code=(0, 3))
    saved = read_all(result)
    assert list(saved["history/objective"][:31]) == near(trace["first_objectives"], 1e-8)
    assert saved["@objective"] == near(trace["final_objective"], 1e-4)


@pytest.mark.parametrize(
    "family, sizes", INSTANCES, ids=["-".join([f, *map(str, s.values())]) for f, s in INSTANCES]
)
def test_figures_equal_the_checkers(
    sesqm, make_instance, checker, tmp_path, result, ranks, method, family, sizes
):
    instance = make_instance(tmp_path / "instance.h5", family, **sizes)
    flags = ["--method", "paper", "--max-iterations", 300] if method == "paper" else []
    done = sesqm("solve", instance, "-o", result, *flags, ranks=ranks, code=(0, 3) if flags else 0)
    saved, truth = read_all(result), checker(instance, result)
    assert saved["@objective"] == near(truth["objective"], 1e-8)
    assert saved["@violation"] == near(truth["violation"], 1e-8)
    assert (saved["@status"] == "solved") == (done.returncode == 0)
    assert truth["holds"] or done.returncode == 3


def test_a_warm_start_saves_most_of_the_work(sesqm, convex, result, ranks):
    cold = sesqm.json("solve", convex, "-o", result)
    warm = sesqm.json("solve", convex, "--start", result, "-o", result, ranks=ranks)
    assert read_all(result)["history/objective"][0] == near(cold["objective"], 1e-12)
    assert warm["objective"] == near(cold["objective"], 1e-5)
    assert warm["evaluations"] <= cold["evaluations"] / 4


@pytest.mark.parametrize("path", sorted(programs.SOURCE.glob("data/*.h5")), ids=lambda p: p.name)
def test_the_sample_instances_have_their_stated_optima(sesqm, path):
    table = (path.parent / "README.md").read_text().splitlines()
    row = next(line for line in table if line.startswith(f"| `{path.name}`"))
    assert sesqm.json("solve", path)["objective"] == near(float(row.split("|")[-2]), 1e-5)


ROWS = {"infeasible": " G low\n L high\n", "unbounded": " G low\n G high\n"}


@pytest.mark.parametrize("status", ROWS)
def test_check_verifies_a_proof_and_refuses_a_spoilt_one(sesqm, tmp_path, result, ranks, status):
    instance = tmp_path / "rows.mps"
    instance.write_text(
        f"NAME rows\nROWS\n N cost\n{ROWS[status]}COLUMNS\n x cost -1 low 1\n x high 1\n"
        "RHS\n rhs low 2 high 1\nENDATA\n"
    )
    solved = sesqm.json("solve", instance, "-o", result, ranks=ranks, code=3)
    assert solved["status"] == solved["proof"] == status
    assert sesqm.json("check", instance, result, ranks=ranks, code=3)["proof"] == status
    assert sesqm("check", instance, result, code=3).stdout.startswith(f"{status}: the proof holds")
    with h5py.File(result, "r+") as file:
        file["ray" if status == "unbounded" else "multipliers/upper"][0] *= -1
    assert sesqm.json("check", instance, result, ranks=ranks, code=3)["proof"] is None


def test_the_summary_and_the_report_name_the_conflict(sesqm, tmp_path, result, ranks):
    instance = tmp_path / "rows.mps"
    instance.write_text(
        "NAME rows\nROWS\n N cost\n E budget\n G floor\n L cap\nCOLUMNS\n"
        " gold cost 1 budget 1\n gold floor 1 cap 1\n tin budget 1 floor -1\n lead budget 1\n"
        "RHS\n rhs budget 1 floor 0.31\n rhs cap 0.3\nENDATA\n"
    )
    said = sesqm("solve", instance, "-o", result, "--conflict", ranks=ranks, code=3).stdout
    sesqm("report", result, "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text().split("that conflict")[1].split("</table>")[0]
    assert "It is irreducible" in said
    for text in said.split("in conflict")[1], page:
        assert all(name in text for name in ["floor", "cap", "domain/lower", "tin"])
        assert "budget" not in text
    assert sesqm.json("check", instance, result, code=3)["proof"] == "infeasible"


@pytest.mark.parametrize("name", ["itest6.mps", "klein2.mps.gz", "mondou2.mps.gz"])
def test_no_row_of_a_conflict_can_be_spared(sesqm, shared, tmp_path, result, name):
    instance = tmp_path / "instance.h5"
    sesqm("convert", shared / "collections" / "netlib-infeasible" / name, instance)
    sesqm("solve", instance, "-o", result, "--conflict", code=3)
    rows = []
    with h5py.File(instance) as given, h5py.File(result) as found:
        bounds = np.c_[given["domain/lower"], given["domain/upper"]]
        for title, block in given["constraints"].items():
            stored = block["linear"]
            matrix = csr_matrix(tuple(stored[part][()] for part in ["data", "indices", "indptr"]),
                                stored.attrs["shape"]).toarray()
            signs = [1, -1] if block.attrs["kind"] in ("zero", b"zero") else [1]
            rows += [np.outer(signs, np.r_[matrix[i], -block["constant"][i]])
                     for i in np.flatnonzero(found["multipliers"][title])]

    def have_a_point(some):
        table = np.vstack(some)
        return linprog(0 * table[0, :-1], table[:, :-1], table[:, -1], bounds=bounds).status == 0

    assert not have_a_point(rows)
    assert all(have_a_point(rows[:i] + rows[i + 1:]) for i in range(len(rows)))


def test_only_a_dual_bound_is_called_a_global_optimum(sesqm, generated, result):
    said = sesqm("solve", generated("convex"), "-o", result).stdout
    assert "global optimum" in said and "dual bound: at most" in said
    checked = sesqm.json("check", generated("convex"), result)
    assert checked["evidence"] == "dual bound"
    assert 0 < checked["absolute_gap"] <= 1e-5 * abs(checked["objective"])
    said = sesqm("solve", generated("nonconvex"), "-o", result).stdout
    assert "global optimum" not in said and "slopes: about" in said


def test_iterates_that_run_off_outside_the_rows_are_no_ray(sesqm, shared, result):
    found = sesqm.json("solve", shared / "collections" / "nl" / "csfi1.nl", "-o", result)
    assert found["objective"] == near(-49.0752, 1e-5)


def test_a_power_flow_whose_steps_jam_is_restored(sesqm, shared, tmp_path):
    from make_power_flow import write

    write(str(shared / "collections/pglib/pglib_opf_case2742_goc.m.gz"), str(tmp_path / "flow.h5"))
    found = sesqm.json("solve", tmp_path / "flow.h5", "--starts", 1, "--max-iterations", 200)
    assert found["objective"] == near(2.7571e5, 1e-4)


def test_sweeps_that_screening_shortens_buy_no_newton_steps(sesqm, tmp_path):
    sesqm("generate", "scenarios", tmp_path / "many.h5", "--n", 500, "--m", 500_000)
    # Counted as whole sweeps, they would have paid for them after 30 steps.
    found = sesqm.json("solve", tmp_path / "many.h5")
    assert found["steps"] == "bfgs" and found["iterations"] > 45
