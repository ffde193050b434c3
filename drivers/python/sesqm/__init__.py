"""Minimise f(x) + P1(x) - P2(x) over a convex set, subject to c(x) in K, on any number of ranks."""

from . import _core, datasets
from .arrays import Csr, LazyArray
from .errors import Error, InputError
from .files import load_problem, load_result, save_problem, save_report, save_result
from .operators import Operator
from .problem import Block, Concave, Domain, Loss, Objective, Problem, Regularizer
from .result import Certificate, DerivativeFault, Iteration, Result, Violation
from .row_writer import RowWriter
from .scipy_adapter import scipy_method
from .solver import Solver
from .solving import check, check_bound, check_derivatives, solve

__version__ = _core.version()

__all__ = [
    "Block", "Certificate", "Concave", "Csr", "DerivativeFault", "Domain", "Error", "InputError",
    "Iteration", "LazyArray", "Loss", "Objective", "Operator", "Problem", "Regularizer", "Result",
    "RowWriter", "Solver", "Violation", "check", "check_bound", "check_derivatives", "datasets",
    "load_problem", "load_result", "save_problem", "save_report", "save_result", "scipy_method",
    "solve",
]
