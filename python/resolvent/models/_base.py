"""The operators that all model types share."""

from typing import TYPE_CHECKING, Any, NoReturn

from .._checks import real_number
from .._immutable import Immutable
from ..errors import InputError, InputTypeError

if TYPE_CHECKING:
    from .adapters import Model


class ModelBase(Immutable):
    """Gives a model ``+``, ``-``, ``*``, ``[i, j]`` and the way to other libraries.

    The operations build every model type, so they are imported when used.
    """

    __array_ufunc__ = None  # Makes NumPy leave ``array * model`` to the model.
    __iter__ = None

    def __add__(self, other: Any) -> "Model":
        from .interconnection import parallel

        return parallel(self, other)

    def __radd__(self, other: Any) -> "Model":
        from .interconnection import parallel

        return parallel(other, self)

    def __mul__(self, other: Any) -> "Model":
        from .interconnection import product

        return product(self, other)

    def __rmul__(self, other: Any) -> "Model":
        from .interconnection import product

        return product(other, self)

    __matmul__ = __mul__
    __rmatmul__ = __rmul__

    def __neg__(self) -> "Model":
        return self * -1

    def __sub__(self, other: Any) -> "Model":
        from .interconnection import parallel, product

        return parallel(self, product(other, -1))

    def __rsub__(self, other: Any) -> "Model":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "Model":
        if isinstance(other, ModelBase):
            raise InputTypeError("models cannot be divided: for L / (1 + L), call feedback(L)")
        if (divisor := real_number(other, "the divisor")) == 0:
            raise InputError("a model cannot be divided by zero")
        return self * (1 / divisor)

    def __rtruediv__(self, other: Any) -> NoReturn:
        raise InputTypeError(
            "nothing can be divided by a model: for 1 / (1 + L), call feedback(1, L)"
        )

    def to_control(self) -> Any:
        """Return python-control's `StateSpace`, or its `TransferFunction` for ratios and roots."""
        from .adapters import as_model
        from .export import to_control

        return to_control(as_model(self))

    def to_scipy(self) -> Any:
        """Return the scipy.signal system of the same form; with several channels, a state space."""
        from .adapters import as_model
        from .export import to_scipy

        return to_scipy(as_model(self))

    def __getitem__(self, key: Any) -> "Model":
        from .selection import select

        return select(self, key)
