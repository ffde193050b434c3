"""The page of `sesqm report`, as a browser sees it."""

import re
import shutil

import h5py
import numpy as np
import pytest
import sesqm as sq

from support.browser import Browser

HOSTILE = ["<script>", "\"><img src=x onerror=alert(1)>", "&amp; {0} %s", "naïve 制約"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or pytest.skip("needs chromium")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def report(sesqm, browser, tmp_path):
    """report(results...): opens their page, asserts that it is clean, and returns its text."""
    def open_page(*results, width=1100):
        paths = [tmp_path / f"<b>run {i}.h5" for i in range(len(results))]
        for result, path in zip(results, paths):
            (sq.save_result if isinstance(result, sq.Result) else shutil.copy)(result, path)
        sesqm("report", *paths, "-o", tmp_path / "page.html")
        html = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert not re.search(r'="[^"]*\b(nan|inf)\b', html)
        visit = browser.visit(tmp_path / "page.html", width)
        assert (visit.complaints, visit.requests) == ([], [])
        assert browser.evaluate("document.querySelectorAll('script, img, [onerror]').length") == 0
        assert browser.evaluate("document.documentElement.scrollWidth") <= width
        return browser.evaluate("document.body.innerText")

    return open_page


def shrinkage(block="cap", **fields):
    """x = (1, 0, 1, 0): the first row binds with multiplier 1, and the second is slack."""
    return sq.Problem(
        4, objective=sq.Objective(least_squares=(np.eye(4), [3, 0.5, 2, -0.5])),
        regularizer=sq.Regularizer("l1", weight=1),
        constraints={block: sq.Block(linear=np.eye(4)[[0, 2]], constant=[-1, -5],
                                     row_names=[f"first {block}", "second"])}, **fields)


def test_the_browser_notices_errors_and_requests(browser, tmp_path):
    (tmp_path / "bad.html").write_text('<img src="absent.png"><svg><path d="M nan"/></svg>')
    visit = browser.visit(tmp_path / "bad.html")
    assert visit.requests == [(tmp_path / "absent.png").as_uri()]
    assert any("Expected number" in str(complaint) for complaint in visit.complaints)


def test_a_solved_run_shows_every_part(report, browser):
    text = report(sq.solve(shrinkage()))
    for words in ("its optimum", "Stationarity", "2 of 4 variables", "1 of 2 rows", "first cap",
                  "rank 0", "<b>run 0.h5"):
        assert words in text
    assert "not met" not in text and "second" not in text.replace("seconds", "")
    charts = browser.evaluate("[...document.querySelectorAll('svg[id]')].map(s => s.id)")
    assert {"gap-iteration", "gap-time", "violation-iteration", "violation-time"} <= set(charts)


def test_groups_are_counted_by_label(report):
    assert "1 of 2 groups" in report(sq.solve(shrinkage(groups=[7, -3, 7, -3])))


@pytest.mark.parametrize("name", HOSTILE)
def test_names_stay_text(report, name):
    text = report(sq.solve(shrinkage(name, variable_names=[f"x{j} {name}" for j in range(4)])))
    assert f"first {name}" in text and f"x0 {name}" in text


def test_bytes_that_are_not_text_are_replaced(report):
    result = sq.solve(shrinkage())
    result.message = b"caf\xe9 \xc0\xbc \xed\xa0\x80 \x07 \xe2\x80\xae \xe2\x82".decode(
        errors="surrogateescape")
    assert "caf? ?? ??? ? ? ??".replace("?", "\ufffd") in report(result)


@pytest.mark.parametrize("iterations", [0, 1])
def test_a_run_that_barely_began(report, iterations):
    text = report(sq.solve(shrinkage(), method="paper", max_iterations=iterations))
    assert "used up its iterations" in text and "not met" in text


def test_failed_runs(report):
    clash = sq.Block(linear=[[1], [-1]], constant=[0, 1], row_names=["below", "above"])
    text = report(sq.solve(sq.Problem(1, constraints={"clash": clash})))
    assert "No point meets" in text and "that conflict" in text and "above" in text
    text = report(sq.solve(sq.Problem(1, objective=sq.Objective(linear=[-1]))))
    assert "without end" in text and "Direction" in text


def test_numbers_that_are_not_finite(report):
    result = sq.solve(shrinkage())
    result.status, result.certificate = "numerical_error", sq.Certificate(*[np.nan] * 6)
    result.x[:2] = np.inf, np.nan
    result.multipliers["cap"][:] = np.nan, -np.inf
    result.history["objective"][1:] = np.nan
    result.history["violation"][:2] = np.inf, 1e308
    result.times["sweep"] = np.nan
    text = report(result)
    assert "Do not rely" in text and text.count("not met") == 4


def test_a_result_with_only_the_required_fields(report, browser, tmp_path):
    with h5py.File(tmp_path / "bare.h5", "w") as file:
        file.attrs.update(format="sesqm-result", version=1, status="solved", objective=1.5,
                          violation=0.0, iterations=2, evaluations=3, solve_seconds=0.1)
        file["x"], file["multipliers/main"] = [1.0, 0.0], [0.0, 2.0]
        file["history/objective"] = [4.0, 2.0, 1.5]
    assert "does not record one" in report(tmp_path / "bare.h5")
    charts = browser.evaluate("[...document.querySelectorAll('svg[id]')].map(s => s.id)")
    assert charts == ["gap-iteration"]


def test_an_empty_history(report):
    result = sq.solve(shrinkage())
    result.history = result.history[:0]
    assert "no history" in report(result)


def test_runs_are_overlaid_and_fit_a_phone(report, browser):
    runs = [sq.solve(shrinkage("x" * 300), method=method, max_iterations=limit)
            for method, limit in (("recentred", None), ("paper", 3), ("paper", 30))]
    assert "1 of 3 runs ended with a certificate" in report(*runs, width=380)
    colours = browser.evaluate(
        "[...document.querySelectorAll('#gap-time .curve')].map(g => g.getAttribute('stroke'))")
    assert len(set(colours)) == 3


def test_a_huge_result_gives_a_small_page_that_keeps_a_spike(report, browser, tmp_path):
    n, rng = 200_000, np.random.default_rng(1)
    result = sq.solve(sq.Problem(n, constraints={"many": sq.Block(constant=np.full(n, -1))}),
                      method="paper", max_iterations=0)
    result.x = result.multipliers["many"] = rng.random(n)
    result.history = np.zeros(50_000, result.history.dtype)
    for column in ("iteration", "seconds"):
        result.history[column] = np.arange(50_000)
    for column in ("objective", "violation", "residual"):
        result.history[column] = 10 ** rng.uniform(-9, -3, 50_000)
    result.history["violation"][31_337] = 1
    result.times = np.repeat(result.times, 1000)
    assert "200,000 of 200,000 rows" in report(result)
    assert (tmp_path / "page.html").stat().st_size < 150_000
    heights = np.array(browser.evaluate(
        "[...document.querySelector('#violation-iteration polyline').points].map(p => p.y)"))
    assert np.sum(heights < heights.min() + 50) == 1
