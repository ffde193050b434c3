"""Bad input, exceptions in callbacks, and Ctrl-C."""

import gc
import signal
import sys
import weakref

import numpy as np
import pytest
import sesqm as sq

from support import programs


class Mine(Exception):
    pass


def fail(*_):
    raise Mine("out of cheese")


def bowl(x):
    return (x - 1) @ (x - 1), 2 * (x - 1)


def with_block(**fields):
    return dict(constraints={"b": sq.Block(**fields)})


@pytest.mark.parametrize("parts, words", [
    (dict(x0=[1, 2, 3]), "x0"),
    (dict(x0=[1j, 2]), "x0: must hold real numbers"),
    (dict(x0=[1, None]), "x0: must hold real numbers"),
    (dict(x0=np.ma.array([1, 2], mask=[0, 1])), "x0: has masked"),
    (dict(objective=bowl), "objective: must be a"),
    (dict(objective=sq.Objective(least_squares=np.eye(2))), "least_squares: must be a tuple"),
    (dict(objective=sq.Objective(function=lambda x: 0.0)), r"return \(value, gradient\)"),
    (dict(objective=sq.Objective(function=lambda x: (0, [1]))), "gradient: returned 1 numbers"),
    (dict(regularizer=sq.Regularizer("l1")), "regularizer/weight"),
    (dict(regularizer=sq.Regularizer("lone", weight=1)), "l1"),
    (dict(concave=sq.Concave("largest_k", k=1.5)), "concave/k"),
    (dict(domain=sq.Domain("ball")), "domain/radius"),
    (dict(domain=sq.Domain("box", lower=1, upper=0)), "domain"),
    (with_block(linear=[[1, 2], [3]]), "constraints/b/linear"),
    (with_block(linear=np.ones((1, 3))), "constraints/b/linear"),
    (with_block(linear=[[1, np.nan]]), r"constraints/b/linear\[0, 1\]"),
    (with_block(function=np.sum), "jacobian or a pullback"),
    (with_block(function=np.exp, jacobian=np.exp), r"jacobian: returned shape \(2,\)"),
    (with_block(function=np.exp, jacobian=np.diag, linear=np.eye(2)), "constraints/b"),
    (with_block(linear=sq.LazyArray.from_rows((1, 2), lambda i: [1])), "linear: row 0: has shape"),
])
def test_a_bad_problem_is_a_value_error_that_names_the_place(parts, words):
    with pytest.raises(sq.InputError, match=words) as caught:
        sq.solve(sq.Problem(2, **parts))
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("options, words", [
    (dict(max_iteration=3), "max_iterations"), (dict(tolerance=-1), "tolerance"),
    (dict(starts=1.5), "starts"), (dict(start=[1, 2, 3]), "start"), (dict(comm=2), "comm"),
])
def test_bad_options(options, words):
    with pytest.raises(sq.InputError, match=words):
        sq.solve(sq.Problem(2), **options)


def test_nothing_is_written_over_the_instance_or_into_a_missing_folder(tmp_path):
    instance = tmp_path / "a.h5"
    sq.save_problem(sq.Problem(2), instance)
    for path in (instance, tmp_path / "absent/b.h5"):
        with pytest.raises(sq.InputError, match=path.name):
            sq.solve(instance, checkpoint=path)
        with pytest.raises(sq.InputError, match=path.name):
            sq.save_result(sq.solve(instance), path)
    with pytest.raises(sq.InputError, match="null"):
        sq.save_problem(sq.Problem(3), f"{instance}\0b")
    assert sq.load_problem(instance).variables == 2


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(sq.InputError, match="absent.h5"):
        sq.solve(tmp_path / "absent.h5")


@pytest.mark.parametrize("parts, options", [
    (dict(objective=sq.Objective(function=fail)), {}),
    (dict(objective=sq.Objective(function=bowl), regularizer=sq.Regularizer(value=sum, prox=fail)),
     {}),
    (with_block(function=np.exp, pullback=fail), {}),
    (with_block(linear=sq.LazyArray((1, 2), fail)), {}),
    ({}, dict(callback=fail)),
])
def test_a_callbacks_exception_surfaces_as_itself(parts, options):
    with pytest.raises(Mine, match="cheese") as caught:
        sq.solve(sq.Problem(2, **parts), **options)
    assert caught.traceback[-1].name == "fail"


def test_a_failed_solve_lets_go_of_the_data():
    data = np.eye(2)
    alive = weakref.ref(data)
    with pytest.raises(Mine):
        sq.solve(sq.Problem(2, objective=sq.Objective(quadratic=data, function=fail)))
    del data
    gc.collect()
    assert alive() is None


def test_ctrl_c_in_a_callback_keeps_the_point_and_the_checkpoint(tmp_path):
    calls = []

    def pressing(x):
        calls.append(x)
        if len(calls) == 5:
            signal.raise_signal(signal.SIGINT)
        return bowl(x)

    problem = sq.Problem(2, objective=sq.Objective(function=pressing))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            sq.solve(problem, method="paper", stop_streak=1e9, max_iterations=1e9, time_limit=60,
                     checkpoint=tmp_path / "state.h5")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert caught.value.result.objective < bowl(np.zeros(2))[0]
    assert (tmp_path / "state.h5").exists()


ENDLESS = """
import signal, sys, threading, sesqm
signal.signal(signal.SIGINT, {handler})
threading.Timer(0.2, lambda: print("solving", flush=True)).start()
problem = sesqm.Problem(1, constraints={{"c": sesqm.Block(linear=[[1], [-1]], constant=[0, 1])}})
try:
    sesqm.solve(problem, method="paper", max_iterations=1e15, max_trials=1e6, ramp=1e15)
except KeyboardInterrupt as interrupt:
    print(interrupt.result.status)
"""


@pytest.mark.parametrize("handler, code, said", [
    ("signal.default_int_handler", 0, "interrupted\n"), ("lambda *_: sys.exit(7)", 7, "")])
def test_a_signal_stops_a_solve_that_calls_no_python(handler, code, said):
    process = programs.start([sys.executable, "-c", ENDLESS.format(handler=handler)])
    assert process.stdout.readline() == "solving\n"
    process.send_signal(signal.SIGINT)
    done = programs.finish(process, timeout=30)
    assert (done.returncode, done.stdout) == (code, said), done.stderr
