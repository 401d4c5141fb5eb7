"""The Laurent series of a transform about a cluster of poles, from its values on a circle.

The sweep gives each value to the digits of the stored numbers, whatever the basis and the units.
So a slow mode owes nothing to the rounding errors of a fast one, as it would in a Schur form.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import ComplexArray, RealArray

# So many terms beyond its multiplicity make up for the spread of a cluster.
_SPARE_TERMS = 6
_ROUNDING = 2e-15


class Series(NamedTuple):
    """The sum of coefficients[k] radius^k / (q - center)^(k + 1), where q is s or z - 1."""

    center: complex
    radius: float
    coefficients: ComplexArray
    noise: RealArray  # How far off they may be, for each signal.

    def terms_at(self, q: ComplexArray) -> ComplexArray:
        """Return what each coefficient is multiplied with, as (points, terms)."""
        ratios = self.radius / (q[:, None] - self.center)
        return np.asarray(ratios ** np.arange(1, len(self.coefficients) + 1) / self.radius)


def series_about(
    transform: Callable[[ComplexArray], ComplexArray],
    center: complex,
    poles: ComplexArray,
    gap: float,
    shift: float,
) -> Series:
    """Expand about `center`, which has these poles near it and no others within `gap`."""
    count, spread = len(poles), float(np.abs(poles - center).max())
    # On a small circle the highest term of a repeated pole would swamp the others.
    radius = max(gap * count / (count + 7), math.sqrt(spread * gap), 1e-13 * abs(shift + center))
    decay = min(max(radius / gap, spread / radius), 0.9) if gap else 0.9
    half = max(math.ceil(-36 / math.log(decay)), count + _SPARE_TERMS + 2)
    points = shift + center + radius * np.exp(1j * np.pi * (np.arange(2 * half) + 0.5) / half)
    # A Fourier transform would ignore that the points are rounded, which matters among close poles.
    offsets = points - shift - center
    values = transform(np.asarray(points, np.complex128)) * offsets[:, None]
    powers = (radius / offsets[:, None]) ** np.arange(-half, half)
    found = np.linalg.solve(powers, values)
    # Both ends of the series have decayed to the errors of the values.
    noise = np.abs(found[[0, 1, -2, -1]]).max(axis=0)
    noise = np.maximum(4 * noise, _ROUNDING * np.abs(values).max(axis=0))
    found = found[half : half + count + _SPARE_TERMS]
    real, imag = (np.where(np.abs(part) <= noise, 0, part) for part in (found.real, found.imag))
    return Series(center, radius, real + 1j * imag * bool(center.imag), noise)


def centered(series: Series) -> Series:
    """Return the term of a simple pole, whose second coefficient tells how far off its place is."""
    first, second = series.coefficients[:2]
    ratios = second[first != 0] / first[first != 0]
    # A signal in which the pole hardly shows has lost the second coefficient in its noise.
    ratios = ratios[ratios != 0]
    ratio = complex(np.median(ratios.real), np.median(ratios.imag)) if ratios.size else 0
    return series._replace(center=series.center + series.radius * ratio, coefficients=first[None])
