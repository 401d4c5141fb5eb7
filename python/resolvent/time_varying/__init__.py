"""Linear systems whose matrices change with time.

Functions of time are plain callables or SymPy expressions. Only the latter need SymPy.
"""

from .companion import CompanionForm, companion_form
from .discrete import DiscreteRealization, discrete_realization
from .factorization import Factorization, factorize, order, parameter_matrix

__all__ = [
    "CompanionForm",
    "DiscreteRealization",
    "Factorization",
    "companion_form",
    "discrete_realization",
    "factorize",
    "order",
    "parameter_matrix",
]


def __dir__() -> list[str]:
    return list(__all__)
