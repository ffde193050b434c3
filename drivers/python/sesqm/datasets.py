"""Samples from files, in the form that a Loss takes."""

from __future__ import annotations

import array
import bz2
import codecs
import gzip
import io
import lzma
import math
import os
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from .arrays import Vector
from .errors import InputError

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MOST_FEATURES = 2_000_000_000


def load_libsvm(path: str | os.PathLike[str], *, features: int | None = None,
                intercept: bool = False, zero_based: bool | None = None) -> tuple[Any, Vector]:
    """Reads LIBSVM text, plain or compressed, as a SciPy CSR matrix and a vector of targets.

    `zero_based` says whether features count from 0 or from 1. Without it they count from 1, and a
    file with a feature 0 is read from 0 with a warning, since its companions may lack that feature.
    `features` gives their number, for a file that lacks the last ones. `intercept` appends a column
    of ones. The targets are as the file has them; a loss that takes labels counts the positive ones
    as +1.
    """
    import scipy.sparse  # type: ignore[import]

    try:
        with _opened(path) as lines:
            targets, starts, columns, values = _parse(lines, 1 if zero_based is False else 0)
        if not targets.size:
            raise ValueError("holds no samples")
        first = 0 if zero_based else min(columns.min(initial=1), 1)
        found = int(columns.max(initial=first - 1) + 1 - first)
        if features is not None and features < found:
            raise ValueError(f"has {found} features, but only {features} were asked for")
    except (OSError, ValueError, EOFError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{os.fsdecode(path)}: {cause}") from None
    if zero_based is None and first == 0:
        warnings.warn(f"{os.fsdecode(path)}: its features count from 0. Pass zero_based=True for "
                      "every file of this data set, or one that lacks feature 0 will have all its "
                      "columns shifted", stacklevel=2)
    matrix = scipy.sparse.csr_matrix((values, columns - first, starts),
                                     shape=(targets.size, found if features is None else features))
    matrix.sum_duplicates()
    if intercept:
        matrix = scipy.sparse.hstack([matrix, np.ones((targets.size, 1))], format="csr")
    return matrix, targets


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[Iterable[str]]:
    """What a file is packed and encoded with is told by its first bytes, not by its name."""
    with ExitStack() as files:
        file: Any = files.enter_context(open(path, "rb"))
        for magic, opener in _OPENERS.items():
            if file.peek(len(magic)).startswith(magic):
                file = files.enter_context(opener(file))
        wide = file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        with io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", errors="replace") as text:
            yield text


def _parse(lines: Iterable[str], least: int) -> tuple[Any, ...]:
    targets, values = array.array("d"), array.array("d")
    starts, columns = array.array("q", [0]), array.array("q")
    for number, line in enumerate(lines, 1):
        words = line.partition("#")[0].replace("\x1a", " ").split()
        if not words:
            continue
        word, expected = words[0], "a finite number, as a target must be"
        try:
            targets.append(_finite(word))
            expected = f"FEATURE:VALUE, with a whole number from {least} and a finite one"
            for word in words[1:]:
                feature, _, value = word.partition(":")
                if feature == "qid":
                    continue
                columns.append(int(feature))
                values.append(_finite(value))
                if not least <= columns[-1] <= _MOST_FEATURES:
                    raise ValueError
        except (ValueError, OverflowError):
            raise ValueError(f"line {number}: {word[:40]!r} is not {expected}") from None
        starts.append(len(columns))
    return tuple(np.array(numbers) for numbers in (targets, starts, columns, values))


def _finite(word: str) -> float:
    number = float(word)
    if not math.isfinite(number):
        raise ValueError
    return number
