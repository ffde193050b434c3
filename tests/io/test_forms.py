"""A file as people really save it gives the clean file's answer."""

import fcntl
import os
import shutil

import h5py
import numpy as np
import pytest

from support import programs
from support.files import assert_same_content, read_all, write_instance
from support.sample_instance import ROWS, sample, write


@pytest.fixture(scope="module")
def answer(sesqm):
    def solve(path, result=None, launcher=()):
        result = result or path.with_suffix(".result")
        flags = ["-o", result, "--max-iterations", 30, "--starts", 1]
        done = programs.run([*launcher, sesqm.path, "solve", path, *flags], ranks=3, code=(0, 3))
        assert "ignored" not in done.stderr
        content = read_all(result)
        return np.hstack([content["@objective"], content["x"], content["multipliers/rows"]])

    return solve


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return write(tmp_path_factory.mktemp("clean") / "clean.h5", sample())


@pytest.fixture(scope="module")
def expected(answer, clean):
    return answer(clean)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "variant.h5"


def changed(text=None, number=None, array=None):
    """The sample with each string, numeric attribute and dataset passed through a function."""

    def change(key, value):
        function = text if isinstance(value, str) else number if "@" in key else array
        return function(value) if function else value

    return {key: change(key, value) for key, value in sample().items()}


def as_type(dtype):
    def cast(value):
        fits = np.dtype(dtype).kind != "u" or np.min(value) >= 0
        return np.asarray(value).astype(dtype) if fits else value

    return changed(number=cast, array=cast)


def as_enum(value):
    names = {f"n{number}": number for number in range(-100, 101)}
    return np.asarray(value).astype(h5py.enum_dtype(names, basetype="i1"))


def vectors_as(*shape):
    return changed(array=lambda value: value.reshape(shape) if value.ndim < 2 else value)


CONTENTS = {
    **{t: as_type(t) for t in ">f8 longdouble i1 >i2 i4 >i8 u1 >u4 u8".split()},
    "enum": changed(number=as_enum, array=as_enum),
    "boolean": sample() | {"x0": sample()["x0"] > 0, "@version": True},
    "columns": vectors_as(-1, 1),
    "rows": vectors_as(1, -1),
    "scalars in arrays": changed(text=lambda t: [t], number=np.atleast_2d, array=np.atleast_1d),
    "fixed strings": changed(text=np.bytes_),
    "null padding": changed(text=lambda t: np.array([t], "S40")),
    "space padding": changed(text=lambda t: np.bytes_(t.ljust(20))),
    "ascii strings": changed(text=str.encode),
    "letter case": changed(text=lambda t: f" {t.title()}\n"),
    "norm as a number": sample() | {"constraints/ball@norm": 2},
    "column-major": changed(array=np.transpose) | {"@layout": "Column-Major"},
    "notes": sample() | {"notes/any/thing": "text", "notes@by": "me", "@MATLAB_class": "struct"},
}
STORAGES = {
    "chunked": dict(storage=lambda a: dict(chunks=(2,) * a.ndim, maxshape=(None,) * a.ndim)),
    "compressed": dict(storage=lambda a: dict(compression="gzip", shuffle=True, fletcher32=True)),
    "user block": dict(userblock_size=1024),
    "user block, compressed": dict(userblock_size=512, storage=lambda a: dict(compression=1)),
    "newest format": dict(libver="latest", storage=lambda a: dict(chunks=True)),
}
FORMS = {name: dict(content=content) for name, content in CONTENTS.items()}
FORMS |= {name: dict(content=sample(), **options) for name, options in STORAGES.items()}
FORMS["column-major, chunked"] = FORMS["column-major"] | STORAGES["chunked"]


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_answer(answer, expected, path, form):
    np.testing.assert_array_equal(answer(write(path, **FORMS[form])), expected)


def test_narrow_floats_give_the_clean_answer(answer, expected, path):
    """They stay narrow in memory, under a kernel that sums in another order."""
    first, *others = (answer(write(path, as_type(narrow))) for narrow in ("f4", ">f4", "f2"))
    np.testing.assert_array_equal(others, [first, first])
    np.testing.assert_allclose(first, expected, rtol=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_form_converts_to_the_clean_file(sesqm, clean, path, tmp_path, form):
    sesqm("convert", write(path, **FORMS[form]), tmp_path / "converted.h5")
    with h5py.File(tmp_path / "converted.h5", "r+") as file:
        file.attrs["sense"] = "minimize"
    assert_same_content(tmp_path / "converted.h5", clean)


def test_every_half_precision_number(sesqm, path, tmp_path):
    halves = np.arange(2**16, dtype="u2").view("f2")
    halves = halves[np.isfinite(halves)]
    sesqm("convert", write_instance(path, len(halves), {"x0": halves}), tmp_path / "converted.h5")
    np.testing.assert_array_equal(read_all(tmp_path / "converted.h5")["x0"], halves)


def test_compressed_chunks_that_were_never_written(sesqm, path, tmp_path):
    with h5py.File(write_instance(path, 10, {}), "r+") as file:
        x0 = file.create_dataset("x0", (10,), "f8", chunks=(3,), compression="gzip", fillvalue=7)
        x0[3:6] = 1
    sesqm("convert", path, tmp_path / "converted.h5")
    assert list(read_all(tmp_path / "converted.h5")["x0"]) == [7] * 3 + [1] * 3 + [7] * 4


def test_unsorted_and_repeated_csr_entries(answer, expected, path):
    content = sample()
    for matrix in (f"{ROWS}/linear", "objective/quadratic"):
        edges = content[f"{matrix}/indptr"]
        order = np.hstack([np.tile(np.arange(a, b)[::-1], 2) for a, b in zip(edges, edges[1:])])
        content[f"{matrix}/data"] = content[f"{matrix}/data"][order] / 2
        content[f"{matrix}/indices"] = content[f"{matrix}/indices"][order]
        content[f"{matrix}/indptr"] = 2 * edges
    np.testing.assert_allclose(answer(write(path, content)), expected, rtol=1e-5, atol=1e-5)


def test_labels_too_large_for_a_double(answer, expected, path):
    content = sample() | {"groups": sample()["groups"].astype("u8") + np.uint64(2**63)}
    np.testing.assert_array_equal(answer(write(path, content)), expected)


def test_links_and_virtual_datasets(sesqm, answer, expected, path, tmp_path):
    factors = sample()[f"{ROWS}/factors"]
    write(tmp_path / "data.h5", {"dense": sample()[f"{ROWS}/dense2"]}, userblock_size=512)
    write(tmp_path / "source.h5", {"factors": factors})
    write(path, sample() | {f"{ROWS}/dense2": None, f"{ROWS}/factors": None})
    with h5py.File(path, "r+") as file:
        file[f"{ROWS}/dense2"] = h5py.ExternalLink("data.h5", "dense")
        file.move("domain", "notes/box")
        file["domain"] = h5py.SoftLink("/notes/box")
        layout = h5py.VirtualLayout(factors.shape, "f8")
        layout[:] = h5py.VirtualSource("source.h5", "factors", factors.shape)
        file.create_virtual_dataset(f"{ROWS}/factors", layout)
    np.testing.assert_array_equal(answer(path), expected)
    (tmp_path / "source.h5").unlink()
    assert "rows/factors: is virtual" in sesqm.refuses("solve", path, ranks=3)
    write(tmp_path / "source.h5", {"factors": factors})
    (tmp_path / "data.h5").unlink()
    assert "rows/dense2: is damaged, or a link" in sesqm.refuses("solve", path, ranks=3)


def test_a_read_only_folder(answer, expected, clean, tmp_path):
    folder = tmp_path / "archive"
    folder.mkdir()
    shutil.copy(clean, folder)
    (folder / clean.name).chmod(0o444)
    folder.chmod(0o555)
    # Root would write there regardless.
    humble = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    found = answer(folder / clean.name, tmp_path / "result.h5", humble)
    folder.chmod(0o755)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_file_that_is_open_for_writing_elsewhere(answer, expected, path, libver):
    with h5py.File(write(path, sample(), libver=libver), "r+", libver=libver) as file:
        file.flush()
        with open(path, "r+b") as raw:
            fcntl.lockf(raw, fcntl.LOCK_EX)
            np.testing.assert_array_equal(answer(path), expected)


def test_an_attribute_that_the_kind_does_not_use_warns(sesqm, path, tmp_path):
    done = sesqm("convert", write(path, sample() | {f"{ROWS}@radius": 1}), tmp_path / "out.h5")
    assert "constraints/rows@radius: is ignored, since the kind is nonpositive" in done.stderr


def test_ten_thousand_blocks(sesqm, path, tmp_path):
    write_instance(path, 1, {f"constraints/{b}/constant": [-b] for b in range(10_000)})
    sesqm("convert", path, tmp_path / "converted.h5", ranks=3)
    with h5py.File(tmp_path / "converted.h5") as file:
        assert len(file["constraints"]) == 10_000 and file["constraints/9876/constant"][0] == -9876
