"""Recognises the rows of a total variation, which the solver can apply without storing them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._affine import Affine, Indices, coalesced, is_rising
from .arrays import Vector
from .operators import Operator

# On a smaller image the interior-point method is quicker, and it needs a stored matrix.
_LEAST_POINTS = 10_000


class Differences(NamedTuple):
    """Each row is a factor times a row of the operator."""

    operator: Operator
    rows: Indices
    factors: Vector


def as_differences(affine: Affine, points: int, piece: int) -> Differences | None:
    """If x is an image, and each piece of rows is one step, or both steps from one point."""
    if (points < _LEAST_POINTS or piece > 2 or len(affine) < points or affine.constant.any()
            or any(tile.entry_count > 2 * len(affine) for tile in affine.tiles)):
        return None
    rows, scale, columns, _ = coalesced(affine.tiles)
    if not (len(rows) == 2 * len(affine) and (rows[::2] == rows[1::2]).all()
            and is_rising(rows[::2]) and (scale[::2] == -scale[1::2]).all()):
        return None
    point, step, factors = columns[::2], columns[1::2] - columns[::2], scale[1::2]
    width, is_across = int(step.max()), step == 1
    if (width == 1 or points % width != 0 or (step[~is_across] != width).any()
            or (point[is_across] % width == width - 1).any()):
        return None
    places = 2 * point + is_across
    if np.bincount(places).max() > 1 or any(
            (values.reshape(-1, piece) != values[::piece, None]).any()
            for values in (point, np.abs(factors))):
        return None
    return Differences(Operator("differences", shape=(points // width, width)), places, factors)
