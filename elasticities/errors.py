"""Everything the package raises or warns of."""

import inspect
import warnings

RESUME = "Finished work is saved: start the same command again to resume."


class ElasticitiesError(Exception):
    """Base of every error raised on purpose. The message gives the cause and the remedy."""


class InputError(ElasticitiesError, ValueError):
    """A file, table, spec or argument cannot be used as it is."""


class RunError(ElasticitiesError):
    """A run stopped for a reason outside its input, such as a dead worker or a full disk."""


class SolverError(ElasticitiesError):
    """A model's equations were not solved. `residual` is the largest error that was left."""

    def __init__(self, message: str, residual: float = float("nan")) -> None:
        super().__init__(message)
        self.residual = residual


class ElasticitiesWarning(UserWarning):
    """Base of every warning."""


class DataWarning(ElasticitiesWarning):
    """Something in the data could change the results. The audit holds the same message."""


class EstimationWarning(ElasticitiesWarning):
    """Some goods could not be estimated, or some estimates were not used."""


def warn(message: str, category: type[ElasticitiesWarning]) -> None:
    """Issue a warning from the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("elasticities.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
