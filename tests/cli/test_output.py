"""What the commands print and write."""

import contextlib
import json
import math
import os
import pty
import re

import h5py
import pytest

from support import programs
from support.files import assert_same_content, read_all, write_disc, write_instance
from support.programs import NEVER_ENDING


def test_summary_of_a_convex_solve(sesqm, tmp_path, ranks):
    disc = write_disc(tmp_path / "disc.h5")
    done = sesqm("solve", disc, ranks=ranks, cwd=tmp_path)
    assert done.stdout.count("\nsolved: ") == 1 and "global optimum" in done.stdout
    objective = re.search(r"\n  objective +(\S+)", done.stdout)[1]
    assert float(objective) == pytest.approx(-math.sqrt(2), rel=1e-5)
    assert done.stdout.count("within 1e-06") == 7
    assert re.search(r"\n  steps +bfgs", done.stdout) and "  bfgs\n" in done.stdout
    assert "No result file was written" in done.stdout
    assert list(tmp_path.iterdir()) == [disc] and done.stderr == ""


def test_a_nonconvex_solve_claims_only_a_local_answer(sesqm, generated):
    text = sesqm("solve", generated("nonconvex")).stdout
    assert "the claim is local" in text and "global optimum" not in text


def test_json_agrees_with_the_result_file(sesqm, convex, result, ranks):
    summary = sesqm.json("solve", convex, "-o", result, ranks=ranks)
    saved = read_all(result)
    for key in ("status", "objective", "violation", "iterations", "evaluations", "solve_seconds"):
        assert summary[key] == saved[f"@{key}"]
    assert (saved["@format"], saved["@version"], saved["@status"]) == ("sesqm-result", 1, "solved")
    assert (summary["ranks"], len(summary["times"])) == (ranks, ranks)
    assert max(summary["certificate"].values()) <= 1e-6
    assert summary["result"] == str(result)


def test_quiet_prints_nothing(sesqm, convex, result, ranks):
    done = sesqm("solve", convex, "-o", result, "--quiet", ranks=ranks)
    assert done.stdout + done.stderr == "" and result.exists()


def test_a_log_gets_few_plain_lines(sesqm, convex, ranks):
    flags = [*NEVER_ENDING, "--time-limit", 1]
    text = sesqm("solve", convex, *flags, ranks=ranks, code=3, text=False).stdout.decode()
    assert "\r" not in text and "\x1b" not in text
    shown = [int(number) for number in re.findall(r"^ *(\d+) +\d+ ", text, re.MULTILINE)]
    assert shown[0] == 0 and shown == sorted(set(shown)) and len(shown) < 70
    assert f" {shown[-1]} iteration" in text


def test_a_terminal_gets_a_live_line(sesqm, convex, ranks):
    reader, terminal = pty.openpty()
    flags = [*NEVER_ENDING, "--time-limit", 60]
    process = sesqm.start(
        "solve", convex, *flags, ranks=ranks, stdout=terminal, env={"TERM": "xterm"}
    )
    os.close(terminal)
    seen, live_line = b"", rb"\r([^\r\n]* left)\x1b\[K"
    with contextlib.suppress(OSError):
        while not re.search(live_line, seen):
            seen += os.read(reader, 4096)
    programs.kill(process)
    os.close(reader)
    assert len(re.search(live_line, seen)[1]) < 80


def test_a_closed_pipe_does_not_lose_the_result(sesqm, convex, result):
    reader, writer = os.pipe()
    os.close(reader)
    done = sesqm("solve", convex, "-o", result, stdout=writer)
    os.close(writer)
    assert read_all(result)["@status"] == "solved" and done.stderr == ""


def test_output_lost_to_a_full_disk_is_a_failure(sesqm, convex, result):
    with open("/dev/full", "w") as full:
        done = sesqm("solve", convex, "-o", result, "--json", stdout=full, code=1)
    assert "standard output" in done.stderr and read_all(result)["@status"] == "solved"


def test_worst_rows_are_named_without_control_characters(sesqm, tmp_path, ranks):
    name = "größe\x1b[2J\u009b\n"
    rows = {"constant": [-5.0, 0.0, 1.0], "linear": [[1.0], [1.0], [-1.0]]}
    content = {f"constraints/{name}/{key}": value for key, value in rows.items()}
    instance = write_instance(tmp_path / "bell\a.h5", 1, content)
    solved = sesqm("solve", instance, ranks=ranks, code=3).stdout
    assert "\ninfeasible: " in solved
    assert re.search(r"in conflict +größe\\x1b\[2J\\xc2\\x9b\\x0a\[[12]\] times 1", solved)
    as_json = sesqm("solve", instance, "--json", ranks=ranks, code=3).stdout
    assert json.loads(as_json)["worst"][0]["block"] == name
    refusal = sesqm.refuses("info", write_disc(tmp_path / "bad.h5", **{name: 1.0}))
    for text in (solved, as_json, refusal, sesqm("info", instance).stdout):
        assert text.replace("\n", "").isprintable()


def test_check_recomputes_the_certificate(sesqm, convex, result, ranks):
    objective = sesqm.json("solve", convex, "-o", result)["objective"]
    checked = sesqm.json("check", convex, result, ranks=ranks)
    assert checked["certified"] and checked["objective"] == pytest.approx(objective, rel=1e-12)
    with h5py.File(result, "r+") as file:
        file["x"][0] += 0.01
    assert "not certified" in sesqm("check", convex, result, ranks=ranks, code=3).stdout
    sesqm("check", convex, result, "--tolerance", 1e3, ranks=ranks)


def test_a_result_of_another_problem_is_refused(sesqm, convex, tmp_path, result, ranks):
    sesqm("solve", write_disc(tmp_path / "disc.h5"), "-o", result)
    assert str(result) in sesqm.refuses("check", convex, result, ranks=ranks)
    assert str(result) in sesqm.refuses("solve", convex, "--start", result, ranks=ranks)


def test_info(sesqm, convex, ranks):
    info = sesqm.json("info", convex, ranks=ranks)
    assert (info["variables"], info["groups"], info["rows"], info["ranks"]) == (40, 20, 24, ranks)
    assert (info["regularizer"], info["domain"]) == ("group_l2", "group_balls")
    assert "factors [24 x 4 x 40]" in info["blocks"][0]["terms"]
    assert info["bytes"] >= 8 * 24 * 5 * 40
    assert sesqm.json("info", convex, "--ranks", 8)["bytes_per_rank"] < info["bytes_per_rank"]
    assert sesqm("info", convex, ranks=ranks).stdout.count("40 in 20 groups") == 1


def test_convert_keeps_the_problem(sesqm, convex, tmp_path, ranks):
    sesqm("convert", convex, tmp_path / "copy.h5", ranks=ranks)
    assert_same_content(convex, tmp_path / "copy.h5")


def test_report_names_its_runs(sesqm, convex, tmp_path, result, ranks):
    page = tmp_path / "page.html"
    sesqm("solve", convex, "-o", result)
    labels = ["--label", "one run", "--label", "the same"]
    sesqm("report", *labels, result, result, "-o", page, ranks=ranks)
    assert all(part in page.read_text() for part in ("<svg", "one run", "the same"))
    sesqm.refuses("report", result, "-o", result, ranks=ranks)
    assert sorted(tmp_path.iterdir()) == [page, result]


@pytest.mark.parametrize("family", ["convex", "nonconvex", "recovery", "conic", "scenarios"])
def test_generate_is_the_same_on_any_rank_count(sesqm, generated, tmp_path, family):
    sesqm("generate", family, tmp_path / "three.h5", *programs.small_sizes(family), ranks=3)
    assert_same_content(generated(family), tmp_path / "three.h5")
    with pytest.raises(AssertionError):
        assert_same_content(generated(family, seed=2), tmp_path / "three.h5")
