"""The `sesqm` command of a wheel. It stands outside the package, so that no rank imports NumPy."""

import os
import signal
import sys


def main() -> None:
    """Becomes the real program, so that a launcher's signals and exit codes pass unchanged."""
    # Python ignores these two, and a program would inherit that.
    for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored, signal.SIG_DFL)
    program = os.path.join(os.path.dirname(os.path.dirname(__file__)), "sesqm", "native", "sesqm")
    os.execv(program, [program, *sys.argv[1:]])
