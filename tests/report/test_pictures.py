"""What the page draws of a path, and of an x that has a shape."""

import base64
import dataclasses
import io
import re

import numpy as np
import pytest
import sesqm as sq
from numpy.testing import assert_allclose


@pytest.fixture
def page(tmp_path):
    def render(result):
        sq.save_report(result, tmp_path / "page.html")
        html = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert not re.search(r'="[^":]*\b(nan|inf)\b', html)
        return html
    return render


def shaped(x):
    """A result whose x is that array, with the channels last."""
    return dataclasses.replace(sq.solve(sq.Problem(1)), x=x.ravel(), shape=x.shape)


def pixels_of(html):
    image = pytest.importorskip("PIL.Image")
    encoded = re.search(r'src="data:image/png;base64,([^"]*)"', html)[1]
    return np.asarray(image.open(io.BytesIO(base64.b64decode(encoded, validate=True))), float)


@pytest.mark.parametrize("shape, shown", [
    ((5, 7, 1), lambda x: x[..., 0]),
    ((5, 7, 2), lambda x: np.hypot(x[..., 0], x[..., 1])),
    ((4, 3, 3), lambda x: x),
    ((3, 4, 6, 1), lambda x: x[1, ..., 0]),
    ((4, 600, 1), lambda x: x.reshape(2, 2, 300, 2).mean(axis=(1, 3))),
])
def test_an_image(page, shape, shown):
    x = np.random.default_rng(1).standard_normal(shape)
    wanted = shown(x) - shown(x).min()
    assert_allclose(pixels_of(page(shaped(x))), 255 * wanted / wanted.max(), atol=0.501)


def test_a_signal_is_a_line_and_a_false_shape_is_nothing(page):
    assert 'id="signal"' in page(shaped(np.array([[1.0], [-1e308], [1e308]])))
    assert not pixels_of(page(shaped(np.ones((2, 2, 1))))).any()
    for shape in [(3, 3, 1), (4,), (-2, -2, 1), (2**62, 4, 1)]:
        assert "its shape" not in page(dataclasses.replace(shaped(np.ones(4)), shape=shape))


def test_a_path(page):
    points = sq.Solver(sq.Problem(
        3, objective=sq.Objective(least_squares=(np.eye(3), [3, 0, -2])),
        regularizer=sq.Regularizer("l1", weight=1), variable_names=["up", "idle", "<down>"],
    )).path([4, 1, 0])
    html = page(points)
    assert "3 of 3 weights ended with a certificate" in html and "<title>idle" not in html

    def heights(name):
        line = re.search(f'<title>{name}</title><g><polyline points="([^"]*)"', html)[1]
        return np.unique([float(pair.split(",")[1]) for pair in line.split()])

    # From the top of the chart: x = 3, 2, 0, and then 0, -1, -2.
    levels = np.r_[heights("up"), heights("&#60;down&#62;")]
    assert_allclose(5 * (levels - levels[0]) / np.ptp(levels), [0, 1, 3, 3, 4, 5], atol=0.01)
    points[1].status = "stalled"
    assert "2 of 3 weights" in page(points)
