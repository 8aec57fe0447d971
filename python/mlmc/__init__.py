"""Multilevel Monte Carlo: run a study with the program mlmc, and read its results as tables and arrays."""

from ._program import Error, FailedError, RefusedError
from ._result import Field, Result, load
from ._run import run

__all__ = ["Error", "FailedError", "Field", "RefusedError", "Result", "load", "run"]

# Tracebacks then name them as a user would catch them.
Error.__module__ = FailedError.__module__ = RefusedError.__module__ = __name__
