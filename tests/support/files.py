"""Small HDF5 files, written and read with h5py as a user would."""

import h5py
import numpy as np


def write_instance(path, variables, content):
    """Keys are paths of datasets, or "group@attribute"."""
    with h5py.File(path, "w") as file:
        file.attrs.update(format="sesqm-instance", version=1, variables=variables)
        for key, value in content.items():
            group, at, attribute = key.partition("@")
            if at:
                file.require_group(group or "/").attrs[attribute] = value
            else:
                file[key] = value
    return path


def write_disc(path, **changes):
    """Minimise x + y in the unit disc: the optimum is -sqrt(2)."""
    content = {
        "objective/linear": [1.0, 1.0],
        "constraints/disc/constant": [-1.0],
        "constraints/disc/dense2": [np.eye(2)],
    }
    return write_instance(path, 2, content | changes)


def read_all(path):
    """Every dataset and attribute, keyed as write_instance takes them."""
    content = {}

    def take(name, item):
        content.update({f"{name}@{key}": value for key, value in item.attrs.items()})
        if isinstance(item, h5py.Dataset):
            content[name] = item[()]

    with h5py.File(path) as file:
        take("", file)
        file.visititems(take)
    return {key: v.decode() if isinstance(v, bytes) else v for key, v in content.items()}


def assert_same_content(first, second, keys=None):
    """Bit for bit, on all keys or on those that start with one of `keys`."""
    a, b = (
        {key: value for key, value in read_all(path).items() if not keys or key.startswith(keys)}
        for path in (first, second)
    )
    assert a and a.keys() == b.keys()
    for key in a:
        np.testing.assert_array_equal(a[key], b[key], err_msg=key)
