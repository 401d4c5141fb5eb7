"""The gain that goes with the zeros and poles of one channel."""

import numpy as np

from .._checks import ComplexArray
from ._normalized import normalize
from ._plans import probe_points_around, values_at
from .state_space import StateSpace


def gain_of(entry: StateSpace, above: ComplexArray, below: ComplexArray) -> float:
    """Return the gain from the value at one point: the one that rounding errors affect least."""
    scaled = normalize(entry, with_feedthrough=True)
    above, below = ((roots - scaled.shift) / scaled.rate for roots in (above, below))
    # Roots near z = 1 have lost digits, which matters less on the scale of z itself.
    points = probe_points_around(0, np.append(below, [1, 4, scaled.shift / scaled.rate]))
    values, changed = (
        values_at(StateSpace(*system), points).ravel() for system in (scaled.system, scaled.twin())
    )
    with np.errstate(all="ignore"):
        nearness = np.sum(1 / np.abs(points[:, None] - np.append(above, below)), axis=1)
        errors = np.abs(changed / values - 1) + 1e-14 * nearness
        k = int(np.argmin(np.where(np.isnan(errors), np.inf, errors)))
        factors = np.log2(points[k] - below).sum() - np.log2(points[k] - above).sum()
        logarithm = np.log2(values[k]) + factors
        units = np.log2([scaled.rate, scaled.inputs.item(), scaled.outputs.item()])
        exponent = int(units @ [len(below) - len(above), 1, 1])
        whole = int(np.nan_to_num(logarithm.real, posinf=0, neginf=0))
        return float(np.ldexp(np.exp2(logarithm - whole).real, exponent + whole))
