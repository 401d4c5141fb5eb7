"""Pictures of models, data and fits. They need matplotlib, which is imported on first use.

Every function draws on `ax`, or on a new figure, and returns the axes. None shows the figure.
"""

from .fits import fit
from .frequency import bode, singular_values
from .plane import nyquist, poles_zeros
from .states import hankel_singular_values
from .transient import impulse, step, time_response

__all__ = [
    "bode",
    "fit",
    "hankel_singular_values",
    "impulse",
    "nyquist",
    "poles_zeros",
    "singular_values",
    "step",
    "time_response",
]


def __dir__() -> list[str]:
    return __all__
