"""The enumerations of the C++ headers, which cross the boundary as integers."""

from enum import IntEnum


class SweepMethod(IntEnum):
    """Where a state-space sweep starts."""

    AUTO = 0
    MODAL = 1
    HESSENBERG = 2
    DIRECT = 3


class Outcome(IntEnum):
    """How the value at one point of a sweep was found."""

    MODAL = 0
    HESSENBERG = 1
    REFINED = 2
    DIRECT = 3
    PLAIN = 4
    COMPENSATED = 5
    DOUBTFUL = 128
    SINGULAR = 129


class StepRule(IntEnum):
    """The rule that takes a model from one step to the next."""

    DISCRETE = 0
    ZERO_HOLD = 1
    LINEAR_HOLD = 2
    BLOCK_PULSE = 3
    EULER = 4
    BACKWARD_EULER = 5


class OrderBasis(IntEnum):
    """What decided the order of a realization."""

    GIVEN = 0
    RANK = 1
    NOISE_FLOOR = 2
    UNDECIDED = 3


class Verdict(IntEnum):
    """What floating point could prove about a polynomial."""

    UNSTABLE = 0
    STABLE = 1
    UNDECIDED = 2
