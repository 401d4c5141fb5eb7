"""The base of models and results, which never change once built."""

from typing import Any, NoReturn

import numpy as np


def _freeze(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, tuple):
        for item in value:
            _freeze(item)
    return value


class Immutable:
    """An object whose attributes, arrays included, are read-only, also after pickling."""

    def __init__(self, **attributes: Any) -> None:
        """Take over `attributes`. No one else may hold the arrays among them."""
        self.__setstate__(attributes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: _freeze(value) for name, value in state.items()})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"this {type(self).__name__} is immutable: build a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"this {type(self).__name__} is immutable: build a new one")

    def __repr__(self) -> str:
        fields = (
            f"{name}={_describe(value)}"
            for name, value in self.__dict__.items()
            if not name.startswith("_")
        )
        opening = f"{type(self).__name__}("
        parts = list(fields)
        if "\n" not in (line := ", ".join(parts)) and len(opening) + len(line) < 88:
            return f"{opening}{line})"
        return (
            opening
            + "".join("\n    " + part.replace("\n", "\n    ") + "," for part in parts)
            + "\n)"
        )


def _describe(value: Any) -> str:
    """Show small arrays as lists, and large ones by their shape."""
    if isinstance(value, np.ndarray):
        if value.size > 16 or (value.size == 0 and value.ndim > 1):
            return f"<{' x '.join(map(str, value.shape))} array>"
        return _describe(value.tolist())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_describe, value))}]"
    return f"{value:.6g}" if isinstance(value, float | complex) else repr(value)
