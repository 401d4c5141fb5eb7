"""The order of an impulse response W(t, tau), and its factors C(t) B(tau)."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import RealArray, integer, relative_tolerance
from .._immutable import Immutable
from .._memory import require_memory
from ..errors import InputError, InputTypeError, warn_accuracy
from . import _exact_factors
from ._breaks import is_smooth
from ._functions import Expression, read_function, stacked
from ._response import Factor, misfit, read_cut, read_response, read_time, time_names
from ._sampled_factors import SampledFactors
from ._samples import Sampler


class Factorization(Immutable):
    """The result of `factorize`: W(t, tau) = C(t) B(tau) for t after tau.

    The model with these B and C, and A = 0 (A = I in discrete time), is a minimal realization.
    Factors from a callable go on calling it, and pickle if it does.

    Attributes
    ----------
    order : int
        The number of states.
    t0 : float
        The time whose state gives the coordinates.
    discrete : bool
        Whether time counts steps.
    error : float
        The largest misfit of C(t) B(tau) in float64 at other times than those it was built from,
        relative to the peak of the response to the same impulse.
    symbolic_C, symbolic_B : sympy.Matrix or None
        The factors as formulas, if W is one and no `rtol` was given. One with kinks or jumps has
        them only if it also holds for t before tau.
    """

    order: int
    t0: float
    discrete: bool
    error: float
    symbolic_C: Any
    symbolic_B: Any
    _factors: tuple[Factor, Factor]

    def C(self, t: ArrayLike) -> RealArray:
        """Return the (p, order) output factor; a vector of times adds a first axis."""
        return stacked(self._factors[0], t, "t", discrete=self.discrete)

    def B(self, tau: ArrayLike) -> RealArray:
        """Return the (order, m) input factor; a vector of times adds a first axis."""
        return stacked(self._factors[1], tau, "tau", discrete=self.discrete)


def order(
    W: Any,
    interval: ArrayLike,
    *,
    discrete: bool = False,
    variables: Any = None,
    at: float | None = None,
    rtol: float | None = None,
) -> int:
    """Return the number of states that an impulse response needs.

    At one time it is the rank of the matrix of W(t, tau) with t after and tau before that time.
    The order is the largest such rank: at every step, or at times all over a continuous interval.
    A mode of a callable that lasts for less than a 25th of the interval may be missed.

    Parameters
    ----------
    W : callable or SymPy expression
        The response at t to an impulse at tau: a number, a matrix, or a vector for one input. A
        callable is called only within `interval`, for t >= tau, or in discrete time for k > j.
    interval : (start, stop)
        The times that count. For a callable it should span a few of the slowest time constants.
    discrete : bool
        Whether W is a function W(k, j) of integers.
    variables : pair of sympy.Symbol, optional
        An expression's t and tau. By default, its symbols named t and tau, or k and j.
    at : float, optional
        Return the rank at this time only.
    rtol : float, optional
        Singular values of the samples up to `rtol` times the largest count as zero. By default a
        continuous expression is taken as exact and judged with 150 digits or more. Other values are
        taken as good to rounding, and an `AccuracyWarning` says if they show no clear rank.

    Examples
    --------
    >>> order(lambda t, tau: np.sin(t - tau) + t * tau**2, (0, 3))
    3
    """
    sampler = read_response(W, interval, variables, discrete=discrete)
    return _widest(sampler, read_cut(at, "at", sampler), relative_tolerance(rtol))[1]


def factorize(
    W: Any,
    interval: ArrayLike,
    *,
    discrete: bool = False,
    variables: Any = None,
    t0: float | None = None,
    rtol: float | None = None,
) -> Factorization:
    """Write an impulse response as C(t) B(tau) with the fewest states.

    An expression gets formulas, by the method of Bruni, Isidori and Ruberti; a callable gets
    factors from its samples. The product is checked all over the interval, and an
    `AccuracyWarning` says if it misses.

    Parameters
    ----------
    W, interval, discrete, variables, rtol
        As for `order`.
    t0 : float, optional
        The time whose state gives the coordinates. By default, one that shows the whole state: for
        an expression 0, or step 1, if that does and is in or near the interval.

    Examples
    --------
    >>> factors = factorize(lambda t, tau: np.sin(t - tau), (0, 3))
    >>> factors.order, (factors.C(2.0) @ factors.B(2.0 - np.pi / 6)).round(12)
    (2, array([[0.5]]))
    """
    sampler = read_response(W, interval, variables, discrete=discrete)
    tolerance = relative_tolerance(rtol)
    formulas: tuple[Any, Any] = None, None
    if isinstance(sampler.W, Expression) and tolerance is None:
        time, formulas = _formulas(sampler.W, sampler, t0)
        count, error = formulas[0].cols, misfit(sampler, *_compiled(formulas, sampler.W))
        if error > 1e-11:
            apart = _exact_factors.separated(*formulas)
            if (smaller := misfit(sampler, *_compiled(apart, sampler.W))) <= error:
                formulas, error = apart, smaller
        factors = _compiled(formulas, sampler.W)
        if error > 1e-7 and not (sampler.discrete or is_smooth(sampler.W)):
            # The formulas also use W for t before tau, where its cases need not continue it.
            sampled = SampledFactors(sampler, sampler.cut(time, None))
            others = sampled.output_factor, sampled.input_factor
            if sampled.order == count and (smaller := misfit(sampler, *others)) < error / 10:
                formulas, factors, error = (None, None), others, smaller
    else:
        cut = sampler.widest_cut(read_cut(t0, "t0", sampler), tolerance)
        sampled = SampledFactors(sampler, cut)
        time, count, factors = cut.time, cut.rank, (sampled.output_factor, sampled.input_factor)
        error = misfit(sampler, *factors)
    if error > max(1e-7, 1e3 * (tolerance or 0)):
        warn_accuracy(
            f"C(t) B(tau) misses W by {error:.0e} in float64: the state at t0 = {time:g} does not "
            "carry over the interval, as when modes decay at very different rates or the order "
            f"changes. Use {'discrete_realization' if discrete else 'a shorter interval'}"
        )
    return Factorization(
        order=count,
        t0=time,
        discrete=sampler.discrete,
        error=error,
        symbolic_C=formulas[0],
        symbolic_B=formulas[1],
        _factors=factors,
    )


def parameter_matrix(
    W: Any, size: int, *, discrete: bool = False, variables: Any = None, t0: float | None = None
) -> Any:
    """Return the SymPy matrix that takes the place of the Hankel matrix for a time-varying system.

    Block (h, i) is W differentiated h times in t and i times in tau at t = tau = t0, or in discrete
    time W(t0 + h, t0 - 1 - i). Its rank reaches the order only if it is large enough and t0 is a
    regular point, so prefer `order`.

    Parameters
    ----------
    W : SymPy expression
        As for `order`.
    size : int
        The number of block rows and columns.
    discrete, variables
        As for `order`.
    t0 : float, optional
        The base point: by default 0, or step 1.

    Examples
    --------
    >>> from sympy import exp, symbols
    >>> t, tau = symbols("t tau")
    >>> parameter_matrix(exp(tau - t) * (1 + t * tau), 2)
    Matrix([
    [ 1, 1],
    [-1, 0]])
    """
    size = integer(size, "size", 1)
    function = read_function(W, "W", variables, time_names(discrete))
    if not isinstance(function, Expression):
        raise InputTypeError("W must be a SymPy expression here: use order for a callable")
    words = 64 + 16 * len(function.expression)  # About what SymPy takes for a small block.
    require_memory((size, size, words), "the matrix", "lower size")
    base = float(discrete) if t0 is None else read_time(t0, "t0", discrete)
    causal = _exact_factors.causal_part(function, discrete=discrete)
    matrix = _exact_factors.Probes(causal, base, discrete=discrete).matrix(range(size), range(size))
    try:
        Expression(matrix, (), "W").precise((), 15)
    except InputError:
        raise InputError(f"W is singular or not smooth at t0 = {base:g}: choose another") from None
    return matrix


def _widest(sampler: Sampler, at: float | None, rtol: float | None) -> tuple[float, int]:
    if isinstance(sampler.W, Expression) and rtol is None and not sampler.discrete:
        return _exact_factors.widest_cut(sampler.W, sampler, at)
    cut = sampler.widest_cut(at, rtol)
    return cut.time, cut.rank


def _formulas(W: Expression, sampler: Sampler, t0: float | None) -> tuple[float, tuple[Any, Any]]:
    """Return the first base point that shows the whole state, and the factors from there."""
    discrete = sampler.discrete
    widest, count = _widest(sampler, None, None)
    given = None if t0 is None else read_time(t0, "t0", discrete)
    if discrete or is_smooth(W):
        plain = [int(discrete), round(widest), (sampler.start + sampler.stop) / 2][: 3 - discrete]
        # From a distant base point, exponentials leave the range of float64.
        length = sampler.stop - sampler.start
        trials = [time for time in (*plain, widest) if abs(time - widest) <= 2 * length]
        for time in dict.fromkeys(trials) if given is None else [given]:
            if formulas := _exact_factors.Probes(W, time, discrete=discrete).factors(count):
                return time, formulas
        if given is not None or discrete:
            raise InputError(f"W does not show all its {count} states at t0: choose another")
    time = widest if given is None else _widest(sampler, read_cut(given, "t0", sampler), None)[0]
    return time, _exact_factors.factors_from_values(W, sampler, time, count)


def _compiled(formulas: tuple[Any, Any], W: Expression) -> tuple[Factor, Factor]:
    C, B = formulas
    if C.cols == 0:
        return partial(_no_states, C.shape), partial(_no_states, B.shape)
    return Expression(C, W.variables[:1], "C"), Expression(B, W.variables[1:], "B")


def _no_states(shape: tuple[int, int], _: float) -> RealArray:
    return np.empty(shape)
