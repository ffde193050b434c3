"""The package's exceptions."""


class Error(Exception):
    """Any failure of the solver. A collective call raises on all of its ranks."""


class InputError(Error, ValueError):
    """A fault in a problem, a file or an option. The message names the place and the cause."""
