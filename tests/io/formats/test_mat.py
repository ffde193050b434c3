import gzip

import h5py
import numpy as np
import pytest
import scipy.io
from scipy.sparse import csc_matrix, issparse

MATLAB_CLASSES = {"float64": "double", "float32": "single"}


def save_v73(path, variables, class_type):
    """As MATLAB does: HDF5 after a header of 512 bytes, with the dimensions reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if issparse(value):
                node = file.create_group(name)
                node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                node["jc"] = value.indptr.astype("u8")
                if value.nnz:
                    node["data"], node["ir"] = value.data, value.indices.astype("u8")
            elif (value := np.atleast_2d(value)).size == 0:
                node = file.create_dataset(name, data=np.array(value.shape, "u8"))
                node.attrs["MATLAB_empty"] = np.uint8(1)
            else:
                node = file.create_dataset(name, data=value.T, compression="gzip")
            kind = MATLAB_CLASSES.get(value.dtype.name, value.dtype.name)
            node.attrs["MATLAB_class"] = np.array(kind, class_type)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def workspace(n=4, m=3, order=3, **changes):
    """Small whole numbers, which every type holds exactly."""
    random = np.random.default_rng(1)

    def numbers(*shape):
        return random.integers(-5, 6, shape).astype(float)

    variables = {
        "Q": numbers(n, n), "q": numbers(n, 1), "tau": 0.5, "J": 2.0, "M": 3.0,
        "A": numbers(m, *[n] * order), "qs": numbers(m, n), "b": numbers(m, 1),
    }
    return {k: v for k, v in {**variables, **changes}.items() if v is not None}


def save(folder, variables, version="7"):
    path = folder / "workspace.mat"
    if version.startswith("7.3"):
        # Left to itself, h5py does not mark the end of a string as MATLAB does.
        save_v73(path, variables, "S" if version == "7.3-h5py" else "S8")
    else:
        scipy.io.savemat(path, variables, do_compression=version == "7")
    return path


def contract(tensor, x):
    tensor = np.asarray(tensor)
    while tensor.ndim > 1:
        tensor = tensor @ x
    return tensor


def rows_at(tree, x):
    block = tree["constraints"]["main"]
    values = sum(contract(term, x) for name, term in block.items() if name[0] in "cdl")
    if terms := block.get("monomials"):
        products = x[np.array(terms["variables"])].prod(axis=1)
        np.add.at(values, terms["row"], terms["coefficient"] * products)
    return values


def assert_same_rows(tree, given):
    x = np.array([0.5, -1.25, 2, 3])
    expected = contract(given["A"], x) + given["qs"] @ x - given["b"].ravel()
    assert rows_at(tree, x).tolist() == expected.tolist()


@pytest.mark.parametrize("version", ["6", "7", "7.3", "7.3-h5py"])
@pytest.mark.parametrize("kind", ["f8", "f4", "i2", "sparse"])
def test_versions_and_types(convert, tmp_path, version, kind):
    given = workspace(x0=np.array([[1.0, 0, 2, 3]]))
    saved = dict(given)
    for name in ("Q", "q", "qs", "b", "x0"):
        saved[name] = csc_matrix(given[name]) if kind == "sparse" else given[name].astype(kind)
    saved["A"] = given["A"].astype("f8" if kind == "sparse" else kind)
    read = convert(save(tmp_path, saved, version))
    tree = read.tree
    assert read.warnings == ""
    assert tree["objective"]["quadratic"] == given["Q"].tolist()
    assert tree["objective"]["linear"] == given["q"].ravel().tolist()
    assert tree["groups"] == [0, 0, 1, 1] and tree["x0"] == [1, 0, 2, 3]
    assert tree["regularizer"] == {"@kind": "group_l2", "@weight": 0.5}
    assert tree["domain"] == {"@kind": "group_balls", "@radius": 3}
    assert_same_rows(tree, given)


def test_arrays_that_matlab_itself_wrote(convert, shared, tmp_path):
    path = save(tmp_path, workspace(n=2, m=2, Q=None, A=None), "7.3")
    with h5py.File(shared / "public/mat/v7.3-array.mat") as source, h5py.File(path, "r+") as file:
        source.copy("a2x2", file, "Q")
        source.copy("a2x2x2", file, "A")
    tree = convert(path).tree
    assert tree["objective"]["quadratic"] == [[1, 3], [4, 2]]
    assert tree["constraints"]["main"]["dense2"] == [[[1, 3], [1, 2]], [[4, 2], [3, 4]]]


@pytest.mark.parametrize("m, order", [(3, 1), (3, 2), (1, 1), (1, 2), (1, 3), (4, 1), (2, 4)])
def test_orders_and_single_rows(convert, tmp_path, m, order):
    given = workspace(m=m, order=order)
    tensors = [given["A"], given["A"][..., None], np.squeeze(given["A"])]
    if m == 1 and order <= 2 or order == 1:
        tensors.append(csc_matrix(np.squeeze(given["A"])))
    for tensor in tensors:
        assert_same_rows(convert(save(tmp_path, {**given, "A": tensor})).tree, given)


@pytest.mark.parametrize("rows, kind", [(4, 1), (2, None), (6, 2)])
def test_least_squares(convert, tmp_path, rows, kind):
    matrix, target = np.arange(4.0 * rows).reshape(rows, 4), np.arange(1.0, rows + 1)
    tree = convert(save(tmp_path, workspace(Q=matrix, q=target, type=kind))).tree
    assert tree["objective"] == {
        "constant": -target @ target / 2,
        "least_squares": {"matrix": matrix.tolist(), "target": target.tolist()},
    }


@pytest.mark.parametrize("version", ["7", "7.3", "7.3-h5py"])
def test_empty_and_infinite_parts_are_absent(convert, tmp_path, version):
    empty = np.zeros((0, 0))
    given = workspace(A=empty, x0=empty, qs=csc_matrix((3, 4)), M=np.inf, J=3.0, type=2.0)
    read = convert(save(tmp_path, given, version))
    assert not {"x0", "domain"} & set(read.tree) and "quadratic" in read.tree["objective"]
    assert rows_at(read.tree, np.ones(4)).tolist() == (-given["b"]).ravel().tolist()
    assert read.tree["groups"] == [0, 0, 0, 1] and "the last group is smaller" in read.warnings


@pytest.mark.parametrize("version", ["6", "7.3"])
def test_gzipped_unnamed_and_on_three_ranks(convert, write, tmp_path, version):
    path = save(tmp_path, workspace(), version)
    assert convert(write("packed", gzip.compress(path.read_bytes())), ranks=3) == convert(path)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"tau": None, "M": None}, 'lacks tau, M; the file has "Q", "q", "J", "A", "qs", "b", and'),
        ({"Q": np.eye(4) * 1j}, "variable Q: is complex"),
        ({"A": np.array([np.eye(4), 1], dtype=object)}, "variable A: is a cell array"),
        ({"tau": "0.5"}, "variable tau: is text"),
        ({"tau": [1, 2]}, "variable tau: must be one number"),
        ({"tau": -1}, "variable tau: must be finite and 0 or more"),
        ({"J": 1.5}, "variable J: the size of a group"),
        ({"q": np.ones((2, 2))}, "variable q: must be a vector of length 4"),
        ({"qs": np.ones((4, 3))}, "variable qs: must be m x n"),
        ({"A": np.ones((4, 4, 3))}, "with m = 3 from b and n = 4 from Q, but is 4 x 4 x 3"),
        ({"A": np.where(np.arange(48).reshape(3, 4, 4) == 6, np.nan, 1)}, "entry (1, 2, 3) is nan"),
        ({"n": 1, "order": 1, "A": np.ones((3, 1))}, "does not show the polynomial's degree"),
    ],
)
def test_refusals(refusal, tmp_path, changes, message):
    assert message in refusal(save(tmp_path, workspace(**changes)))


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
def test_truncated_file_is_refused(refusal, write, tmp_path, version):
    whole = save(tmp_path, workspace(x0=np.ones(4)), version).read_bytes()
    for length in (100, len(whole) // 2, len(whole) - 8):
        refusal(write("cut.mat", whole[:length]))


def test_broken_compression_is_refused(refusal, write, tmp_path):
    damaged = bytearray(save(tmp_path, workspace(order=4)).read_bytes())
    damaged[800:900] = bytes(100)
    assert "damaged" in refusal(write("damaged.mat", damaged))
