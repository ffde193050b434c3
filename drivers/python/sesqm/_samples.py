"""Weighted samples in a standard order, as the matrix of a linear model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse  # type: ignore[import]

from .arrays import Vector

_ROUNDING = 64 * np.finfo(float).eps
"""Of a feature's size, the spread that a few operations on equal numbers can leave."""


@dataclass(frozen=True)
class Samples:
    matrix: Any
    """Dense or CSR. With an intercept it has a last column of ones, and constant features are 0."""
    target: Vector
    weights: Vector
    """Positive."""
    centre: Vector
    """What was taken off each feature, which only changes the meaning of the intercept."""

    def select(self, chosen: Any) -> Samples:
        return replace(self, matrix=self.matrix[chosen], target=self.target[chosen],
                       weights=self.weights[chosen])


def standard_samples(features: Any, target: Vector, weights: Vector, intercept: bool) -> Samples:
    """Merges equal samples, drops those without weight, and sorts the rest.

    Which local optimum a nonconvex fit finds can turn on rounding. This way it depends neither on
    the order of the samples nor on whether one is repeated or weighted.
    """
    sparse = scipy.sparse.issparse(features)
    if sparse:
        features = scipy.sparse.csr_matrix(features, copy=True)
        features.sum_duplicates()
        features.eliminate_zeros()
    kept = np.flatnonzero(weights > 0)
    keys = np.array([target[i].tobytes() + _row_bytes(features, i, sparse) for i in kept], object)
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    matrix, weights = features[kept[first]], np.bincount(place, weights[kept]).astype(float)
    centre = np.zeros(matrix.shape[1])
    ones = np.ones((len(weights), 1))
    if intercept and sparse:
        varies = _varies(matrix, sparse)
        centre = np.where(varies, 0, matrix[[0]].toarray()[0])
        matrix = scipy.sparse.hstack([matrix, ones], format="csr")
        matrix.data *= np.append(varies, True)[matrix.indices]
        matrix.eliminate_zeros()
    elif intercept:
        centre = np.average(matrix, axis=0, weights=weights)
        constant = ~_varies(matrix, sparse)
        matrix = np.hstack([matrix, ones])
        matrix[:, :-1] -= centre
        matrix[:, np.flatnonzero(constant)] = 0
    return Samples(matrix, target[kept[first]], weights, centre)


def _varies(matrix: Any, sparse: bool) -> Any:
    """Centring leaves a constant column as noise, which a flat penalty would let the fit use."""
    low, high = (end.toarray().ravel() if sparse else end for end in (matrix.min(0), matrix.max(0)))
    return high - low > _ROUNDING * np.maximum(abs(low), abs(high))


def _row_bytes(features: Any, i: int, sparse: bool) -> bytes:
    if not sparse:
        return bytes(features[i].tobytes())
    stored = slice(features.indptr[i], features.indptr[i + 1])
    return bytes(features.indices[stored].tobytes() + features.data[stored].tobytes())
