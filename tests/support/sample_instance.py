"""One small instance with every kind of dataset, in numbers that any type holds exactly."""

import h5py
import numpy as np

VARIABLES = 4
ROWS = "constraints/rows"


def csr(path, dense):
    rows, columns = np.nonzero(dense)
    return {
        f"{path}@shape": np.array(dense.shape),
        f"{path}/data": dense[rows, columns],
        f"{path}/indices": columns,
        f"{path}/indptr": np.searchsorted(rows, np.arange(len(dense) + 1)),
    }


def sample():
    """Keyed as files.write_instance takes it. Whole numbers from -100 to 100."""
    n, m = VARIABLES, 7

    def some(*shape):
        return np.arange(np.prod(shape)).reshape(shape) ** 2 % 11 % 5 - 1.0

    return {
        "@format": "sesqm-instance",
        "@version": 1,
        "@variables": n,
        "@sense": "minimize",
        "x0": np.array([1.0, 0, 0, 1]),
        "groups": np.array([5, 2, 5, 9]),
        **csr("objective/quadratic", 60 * np.eye(n) + np.eye(n, k=1)),
        "objective/linear": np.array([-90.0, 70, -50, 30]),
        "objective/constant": np.float64(3),
        "objective/least_squares/matrix": some(5, n),
        "objective/least_squares/target": some(5),
        "regularizer@kind": "group_l2",
        "regularizer@weight": 2.0,
        "concave@kind": "largest_k",
        "concave@k": 1,
        "concave@weight": 1.0,
        "domain@kind": "box",
        "domain/lower": np.full(n, -2.0),
        "domain/upper": np.full(n, 2.0),
        f"{ROWS}@kind": "nonpositive",
        f"{ROWS}/constant": -5.0 - np.arange(m),
        **csr(f"{ROWS}/linear", some(m, n)),
        f"{ROWS}/factors": some(m, 2, n),
        f"{ROWS}/dense2": some(m, n, n),
        f"{ROWS}/packed3": some(m, 20),
        f"{ROWS}/monomials/row": np.array([6, 0, 3, 3, 5]),
        f"{ROWS}/monomials/variables": np.array([[0, 0], [1, -1], [3, 2], [2, 3], [1, 1]]),
        f"{ROWS}/monomials/coefficient": np.array([1.0, 2, -1, 3, 1]),
        "constraints/ball@kind": "norm_ball",
        "constraints/ball@norm": "2",
        "constraints/ball@radius": 3.0,
        "constraints/ball/constant": some(6),
        "constraints/ball/linear": some(6, n),
    }


def sample_of_version_2():
    """A convex instance with all that version 2 added. x = 0 is strictly feasible."""
    n = VARIABLES

    def some(*shape):
        return (np.arange(np.prod(shape)).reshape(shape) ** 2 % 13 % 5 - 2.0) / 2

    def block(name, kind, constant, **settings):
        at = f"constraints/{name}"
        return {f"{at}@kind": kind, f"{at}/constant": np.array(constant, float),
                f"{at}/linear": some(len(constant), n),
                **{f"{at}{'/' if np.ndim(v) else '@'}{key}": v for key, v in settings.items()}}

    return {
        "@format": "sesqm-instance",
        "@version": 2,
        "@variables": n,
        "objective/linear": np.array([-9.0, 7, -5, 3]),
        "objective/losses/fit@kind": "logistic",
        "objective/losses/fit/matrix": some(9, n),
        "objective/losses/fit/target": np.array([1.0, -1, -1, 1, 1, -1, 1, -1, 1]),
        "objective/losses/fit/weights": 1.0 + np.arange(9) % 3,
        "objective/losses/ridge@kind": "squared",
        **csr("objective/losses/ridge/matrix", 2 * np.eye(n)),
        "objective/losses/ridge/target": np.zeros(n),
        "regularizer@kind": "l1",
        "regularizer@weight": 0.5,
        "regularizer/weights": np.array([1.0, 2, 1, 0]),
        **block("budget", "nonpositive", [-4, -5]),
        "constraints/budget/losses/noise@kind": "huber",
        "constraints/budget/losses/noise@scale": 0.5,
        "constraints/budget/losses/noise/matrix": some(5, n),
        "constraints/budget/losses/noise/target": some(5),
        "constraints/budget/losses/noise/row": np.array([1, 0, 1, 1, 0]),
        **block("band", "interval", [0, 0, 0], lower=np.array([-np.inf, -1, -2]),
                upper=np.array([1, 1, np.inf]), price=np.array([0.25, 3, 1])),
        **block("balls", "norm_ball", [0] * 5, norm="2", radius=0.25, sizes=np.array([2, 3]),
                price=np.array([0.5])),
        **block("cones", "second_order", [2, 0, 3, 0, 1], sizes=np.array([2, 3])),
        **block("tail", "cvar", [-1] * 7, level=0.75),
        **block("growth", "exponential", [-1, 1, 2, 0, 2, 3]),
        **block("means", "power", [2, 2, 1, 3, 1, 0], exponent=np.array([0.5, 0.25])),
    }


def sample_of_version_3():
    """A convex instance with what version 3 added, apart from the nuclear norm. x is [4, 2]."""
    n = 8

    def some(*shape):
        return (np.arange(np.prod(shape)).reshape(shape) ** 2 % 13 % 5 - 2.0) / 2

    def operator(at, kind, channels=2, **settings):
        given = {"shape": np.array([2, 2]), "channels": channels, **settings}
        attributes = ("shape", "channels", "levels", "transpose")
        return {f"{at}@operator": kind,
                **{f"{at}{'@' if key in attributes else '/'}{key}": v for key, v in given.items()}}

    fit, cone = "objective/least_squares", "constraints/cone"
    return {
        "@format": "sesqm-instance",
        "@version": 3,
        "@variables": n,
        f"{fit}/matrix@operator": "product",
        **operator(f"{fit}/matrix/0", "fourier", samples=np.array([3, 0, 1]), masks=some(2, 4, 2)),
        **operator(f"{fit}/matrix/1", "wavelet", filter=[0.6, 0.8], levels=1, transpose=1),
        f"{fit}/matrix/2": (np.eye(n) + np.eye(n, k=1) / 2).astype("f4"),
        f"{fit}/target": 3 * some(12),
        "objective/losses/classes@kind": "softmax",
        "objective/losses/classes@classes": 2,
        "objective/losses/classes/matrix": some(5, 4).astype("f4"),
        "objective/losses/classes/target": np.array([0, 1, 1, 0, 1]),
        "objective/monomials/variables": np.array([[0, 0, 0, 0], [5, 5, -1, -1]]),
        "objective/monomials/coefficient": np.array([0.5, 1]),
        "objective/dense2": np.eye(n) / 4,
        "objective/packed1": some(n),
        "regularizer@kind": "elastic_net",
        "regularizer@weight": 0.5,
        "regularizer@ratio": 0.75,
        "constraints/edges@kind": "norm_ball",
        "constraints/edges@norm": "2",
        "constraints/edges@radius": 0.0,
        "constraints/edges/constant": np.zeros(16),
        "constraints/edges/sizes": np.int64(4),
        "constraints/edges/price": np.array([0.125]),
        **operator("constraints/edges/linear", "differences"),
        "constraints/tail@kind": "cvar",
        "constraints/tail@level": 0.75,
        "constraints/tail/constant": some(n),
        "constraints/tail/price": np.array([0.5]),
        **operator("constraints/tail/linear", "convolution", kernel=np.array([[1, 0.5]])),
        f"{cone}@kind": "semidefinite",
        f"{cone}@side": 3,
        f"{cone}/entries": np.array([[0, 0], [2, 0], [1, 1], [2, 2], [2, 1]]),
        f"{cone}/constant": np.array([0.25, 0, 0.25, 0.25, 0]),
        f"{cone}/linear": some(5, n),
    }


def write(path, content, storage=lambda array: {}, **file_options):
    """Leaves out what is None. `storage` gives the keywords of create_dataset."""
    with h5py.File(path, "w", **file_options) as file:
        for key, value in content.items():
            group, at, attribute = key.partition("@")
            if value is None:
                continue
            if at:
                file.require_group(group or "/").attrs[attribute] = value
            else:
                file.create_dataset(key, data=value, **(storage(value) if np.ndim(value) else {}))
    return path
