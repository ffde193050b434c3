"""What a solve warns of is on the terminal, and in all that it writes."""

import json

import pytest

from support.files import read_all, write_instance


def write_fit(path, labels, owner="objective", kind="logistic"):
    loss = f"{owner}/losses/fit"
    content = {"@version": 2, "objective/quadratic": [[1.0]], f"{loss}@kind": kind,
               f"{loss}/matrix": [[1.0], [-1.0]], f"{loss}/target": labels}
    if owner != "objective":
        content[f"{owner}/constant"] = [-9.0]
    return write_instance(path, 1, content)


@pytest.mark.parametrize("labels, owner, kind, cause", [
    ([1, 2], "objective", "logistic", "from 1 to 2 and all count as +1"),
    ([0, -1], "constraints/errors", "squared_hinge", "from -1 to 0 and all count as -1"),
])
def test_labels_on_one_side(sesqm, tmp_path, result, ranks, labels, owner, kind, cause):
    instance = write_fit(tmp_path / "fit.h5", labels, owner, kind)
    done = sesqm("solve", instance, "-o", result, "--json", ranks=ranks)
    [warning] = json.loads(done.stdout)["warnings"]
    assert warning.startswith(f"{instance}: {owner}/losses/fit/target: ") and cause in warning
    assert done.stderr == f"sesqm: warning: {warning}\n"
    assert list(read_all(result)["warnings"]) == [warning.encode()]
    sesqm("report", result, "-o", tmp_path / "page.html")
    assert cause in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("labels, kind", [
    ([0, 1], "logistic"), ([2, -1], "logistic"), ([1, 1], "logistic"), ([1, 2], "squared")])
def test_other_targets_draw_no_warning(sesqm, tmp_path, result, labels, kind):
    done = sesqm("solve", write_fit(tmp_path / "fit.h5", labels, kind=kind), "-o", result)
    assert done.stderr == "" and "warnings" not in read_all(result)
