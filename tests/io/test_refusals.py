"""Each fault of a file gets one message that names the file, the place and the cause."""

import h5py
import numpy as np
import pytest

from support.sample_instance import ROWS, sample, write


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bad.h5"


@pytest.fixture
def refusal(sesqm, path):
    """The message of a solve on 3 ranks, after the file's name. Converting must fail alike."""

    def refuse():
        output = path.with_name("output.h5")
        messages = [
            sesqm.refuses("solve", path, "-o", output, ranks=3),
            sesqm.refuses("convert", path, output),
        ]
        assert list(path.parent.iterdir()) == [path]
        assert all(m.startswith(f"sesqm: error: {path}: ") for m in messages), messages
        solving, converting = (m.removeprefix(f"sesqm: error: {path}: ") for m in messages)
        assert solving.split(": ")[0] == converting.split(": ")[0]
        return solving

    return refuse


def with_entry(key, position, value):
    content = sample()
    content[key] = content[key].astype(float)
    content[key][position] = value
    return content


FLOATS = [k for k, v in sample().items() if "@" not in k and v.dtype.kind == "f" and v.ndim]


@pytest.mark.parametrize("key", FLOATS)
@pytest.mark.parametrize("value", [np.nan, np.inf], ids=["nan", "infinity"])
def test_entries_that_are_not_finite(refusal, path, key, value):
    # NaN at the end and infinity at the start, so that different ranks meet them.
    position = tuple(extent - 1 if np.isnan(value) else 0 for extent in sample()[key].shape)
    write(path, with_entry(key, position, -value if key == "domain/upper" else value))
    assert refusal().startswith(f"{key}{list(position)}: is ")


@pytest.mark.parametrize(
    "key, position, value",
    [
        ("groups", (3,), 0.5),
        ("domain/lower", (2,), 3),
        ("objective/quadratic/indices", (6,), 4),
        (f"{ROWS}/linear/indices", (0,), -1),
        (f"{ROWS}/linear/indices", (17,), 4),
        (f"{ROWS}/linear/indices", (9,), 1.5),
        (f"{ROWS}/linear/indptr", (0,), 1),
        (f"{ROWS}/linear/indptr", (3,), 1),
        (f"{ROWS}/linear/indptr", (5,), 1e12),
        (f"{ROWS}/linear/indptr", (2,), np.nan),
        (f"{ROWS}/linear/indptr", (7,), 3),
        (f"{ROWS}/monomials/row", (4,), 7),
        (f"{ROWS}/monomials/row", (1,), -1),
        (f"{ROWS}/monomials/variables", (0, 1), 4),
        (f"{ROWS}/monomials/variables", (2, 0), -2),
    ],
)
def test_entries_out_of_range(refusal, path, key, position, value):
    write(path, with_entry(key, position, value))
    assert refusal().startswith(f"{key}{list(position)}: ")


@pytest.mark.parametrize(
    "key, value, cause",
    [
        ("@format", None, "is missing"),
        ("@format", "sesqm-result", 'is "sesqm-result", but must be "sesqm-instance"'),
        ("@version", 4, "newer than version 3"),
        ("@variables", None, "is missing"),
        ("@variables", 4.5, "must be a whole number"),
        ("@variables", [4, 4], "must be one number"),
        ("@sense", "maximise", 'did you mean "maximize"'),
        ("@sens", "maximize", 'did you mean "sense"'),
        ("@layout", "column_major", 'did you mean "column-major"'),
        ("regulariser", 1, 'did you mean "regularizer"'),
        ("regularizer@kind", None, "is missing"),
        ("regularizer@kind", 1, "must be one string"),
        ("regularizer@weight", None, "is missing"),
        ("regularizer@weight", -1, "not negative"),
        ("regularizer@weight", "heavy", "must be a number"),
        ("concave@k", None, "is missing"),
        ("concave@wieght", 1, 'did you mean "weight"'),
        ("domain/radius", 1, "must be an attribute"),
        ("objective@constant", 1, "must be a dataset"),
        ("objective/constant", np.nan, "is NaN"),
        ("objective/constant", [1, 2], "must be one number"),
        ("objective/linear", np.ones(4, complex), "must hold real numbers"),
        ("objective/linear", np.ones((2, 2)), "has shape [2, 2]"),
        ("x0", "text", "holds text"),
        ("constraints@kind", "zero", "belongs on a block"),
        ("constraints/constant", [1], "must be a block"),
        ("constraints/ball@kind", None, "is missing"),
        ("constraints/ball@radius", None, "is missing"),
        ("constraints/ball@radius", -3, "not negative"),
        ("constraints/ball/constant", None, "is missing"),
        ("constraints/ball/linear", np.ones(4), "a matrix has 2 dimensions"),
        ("constraints/ball/linear", np.ones((4, 6)), "transpose the array"),
        (f"{ROWS}/factors", np.ones((4, 2, 7)), 'layout = "column-major"'),
        (f"{ROWS}/pakced3", [1], 'did you mean "packed3"'),
        (f"{ROWS}/packed33", [1], "the order must be from 1 to 32"),
        (f"{ROWS}/linear@shape", None, "is missing"),
        (f"{ROWS}/monomials/row", None, "is missing"),
        ("names/constraints/row", ["a"], 'did you mean "rows"'),
    ],
)
def test_descriptions(refusal, path, key, value, cause):
    write(path, sample() | {key: value})
    message = refusal()
    assert message.startswith(f"{key}: ") and cause in message


@pytest.mark.parametrize("kept", [0.001, 0.5, 0.9999])
def test_a_truncated_file(refusal, path, kept):
    whole = write(path, sample()).read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    assert "truncated" in refusal()


def test_a_damaged_chunk(refusal, path):
    with h5py.File(write(path, sample(), lambda array: dict(compression="gzip"))) as file:
        offset = file[f"{ROWS}/factors"].id.get_chunk_info(0).byte_offset
    with open(path, "r+b") as raw:
        raw.seek(offset + 10)
        raw.write(b"damage")
    assert refusal().startswith(f"{ROWS}/factors: cannot read")


def test_damaged_metadata(refusal, path):
    whole = bytearray(write(path, sample(), libver="latest").read_bytes())
    whole[whole.rindex(b"OHDR") + 20] ^= 1
    path.write_bytes(whole)
    assert "is damaged" in refusal()


def test_a_filter_that_only_h5py_has(refusal, path):
    write(path, sample(), lambda array: dict(compression="lzf"))
    assert "(lzf), which this HDF5 lacks; save it with gzip" in refusal()
