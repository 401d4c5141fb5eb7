"""Runs a model through the four kernels and checks each result by another route."""

import time
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray, thread_count
from .._core import instruction_set
from ..analysis.stability import is_stable
from ..errors import InputError, held_warnings
from ..models.balancing import balance
from ..models.eigenvalues import are_stable
from ..models.matrix_polynomial import MatrixPolynomial
from ..models.roots import poles
from ..models.state_space import StateSpace
from ..polynomial.routh import matrix_routh
from ..realization.hankel import ho_kalman
from ..response.simulation import block_pulse, simulate
from ..response.standard import impulse, step
from ..response.sweep import freqresp
from ..response.time_grid import choose_grid, mode_rates

_FREQUENCIES = 10_000
_STEPS = 100_000
_SAMPLES = 4_000
_LARGEST_DEFAULT_ORDER = 40

_Result = TypeVar("_Result")


def report(
    name: str, model: StateSpace, order: int | None, polynomial: MatrixPolynomial | None = None
) -> Generator[str, None, StateSpace]:
    """Yield the lines of the report as they become known, and return the realized model."""
    p, m = model.shape
    kind = "continuous time" if model.dt is None else f"sampled at dt = {model.dt:g}"
    channels = f"{m} input{'s' * (m > 1)}, {p} output{'s' * (p > 1)}"
    yield f"{name}: {model.order} states, {channels}, {kind}"
    yield f"kernels: {instruction_set()}, threads: {thread_count(None)}"
    yield ""
    import scipy.linalg  # noqa: F401  Its import would otherwise count as a kernel's time.

    values, seconds = _timed(lambda: poles(model))
    if polynomial is None:
        yield from _section("stability", seconds, _pole_verdict(model), _edge(values, model.dt))
    else:
        yield from _routh(polynomial, values)
    yield from _sweep(model)
    try:
        dt, steps = choose_grid(model, model.dt, None)
    except InputError:  # A discrete model too slow to settle: its first steps will do.
        dt, steps = model.dt or 1.0, _STEPS
    yield from _simulation(model, dt * steps, values)
    return (yield from _realization(model, dt, steps, order))


def _timed(action: Callable[[], _Result]) -> tuple[_Result, float]:
    start = time.perf_counter()
    result = action()
    return result, time.perf_counter() - start


def _section(title: str, seconds: float, first: str, *others: str) -> Iterator[str]:
    yield f"{title:<12}{1e3 * seconds:8.1f} ms  {first}"
    for line in others:
        yield f"{'':25}{line}"


def _relative_error(found: NDArray[Any], expected: NDArray[Any]) -> float:
    unit = np.abs(expected).max() or 1.0
    return float(np.linalg.norm((found - expected) / unit) / (np.linalg.norm(expected / unit) or 1))


def _pole_verdict(model: StateSpace) -> str:
    if is_stable(model):
        return "stable, from the poles"
    rates = mode_rates(model)
    if np.any(rates.real > 1e-7 * np.abs(rates)):
        return "unstable, from the poles"
    return "marginal: a pole is on the boundary, or within rounding of it"


def _edge(values: ComplexArray, dt: float | None) -> str:
    if values.size == 0:
        return "a model without states has no poles"
    if dt is None:
        return f"largest real part of a pole: {values.real.max():.6g}"
    return f"largest modulus of a pole: {np.abs(values).max():.6g}"


def _routh(polynomial: MatrixPolynomial, values: ComplexArray) -> Iterator[str]:
    array, seconds = _timed(lambda: matrix_routh(polynomial))
    quotients = array.quotients
    asymmetry = max(_relative_error(quotient.T, quotient) for quotient in quotients)
    if array.breakdown >= 0 or asymmetry > 1e-9:
        verdict = "inconclusive by matrix Routh"
    elif negative := int(np.sum(np.linalg.eigvalsh(quotients) < 0)):
        verdict = f"unstable by matrix Routh: {negative} poles on the right"
    else:
        verdict = "stable by matrix Routh: all quotients are positive definite"
    detail = f"and symmetric to {asymmetry:.1e}"
    yield from _section("stability", seconds, verdict, f"{detail}; {_edge(values, None)}")


def sweep_grid(model: StateSpace) -> RealArray:
    """Return frequencies that span the dynamics of the model."""
    if model.dt is None:
        sizes = np.abs(mode_rates(model))
        sizes = sizes if sizes.size else np.ones(1)
        low, high = sizes.min() / 10, sizes.max() * 2
    else:
        low, high = 1e-4 * np.pi / model.dt, 0.999 * np.pi / model.dt
    return np.geomspace(low, high, _FREQUENCIES)


def _sweep(model: StateSpace) -> Iterator[str]:
    omega = sweep_grid(model)
    response, seconds = _timed(lambda: freqresp(model, omega))

    even = balance(model)
    errors = []
    for k in np.linspace(0, _FREQUENCIES - 1, 5).astype(int):
        s = 1j * omega[k] if model.dt is None else np.exp(1j * omega[k] * model.dt)
        states = np.linalg.solve(s * np.eye(model.order) - even.A, even.B)
        errors.append(_relative_error(response[k], even.C @ states + even.D))
    gains = np.abs(response).max(axis=(1, 2))
    yield from _section(
        "sweep",
        seconds,
        f"{_FREQUENCIES} frequencies, "
        f"peak gain {gains.max():.4g} at {omega[gains.argmax()]:.4g} rad/s",
        f"error against dense solves at {len(errors)} of them: {max(errors):.1e}",
    )


def _simulation(model: StateSpace, duration: float, values: ComplexArray) -> Iterator[str]:
    """Step all inputs together, and compare with the exact step response."""
    if model.dt is None:
        # The trapezoidal rule needs many steps in a period of the fastest oscillation.
        fastest = np.abs(values.imag).max(initial=0)
        dt, steps = duration / max(_STEPS, 30 * fastest * duration), _STEPS
        u = np.ones((steps, model.shape[1]))
        run, seconds = _timed(lambda: block_pulse(model, u, dt))
        exact = step(model, dt / 2, 2 * steps).y[1::2]
    else:
        dt = model.dt
        steps = _STEPS if are_stable(values, dt) else round(duration / dt)
        u = np.ones((steps, model.shape[1]))
        run, seconds = _timed(lambda: simulate(model, u))
        exact = step(model, dt, steps - 1).y
    yield from _section(
        "simulation",
        seconds,
        f"{steps} {'block pulses' if model.dt is None else 'steps'} of {dt:.3g} s",
        f"error against the exact step response: {_relative_error(run.y, exact.sum(axis=2)):.1e}",
    )


def _realization(
    model: StateSpace, dt: float, steps: int, order: int | None
) -> Generator[str, None, StateSpace]:
    count = max(
        min(steps, _SAMPLES), 2 * (order or 0), 2 * min(model.order, _LARGEST_DEFAULT_ORDER) + 8
    )
    if model.dt is None:
        dt *= steps / count
    samples = impulse(model, dt, count).y[0 if model.dt is None else 1 :][:count]
    if order is None:
        largest = min(model.order, _LARGEST_DEFAULT_ORDER)
        with held_warnings():  # A lower rank is welcome here.
            order = ho_kalman(samples, largest, dt=dt, rtol=1e-4).system.order
    fit, seconds = _timed(lambda: ho_kalman(samples, order, dt=dt))
    order = fit.system.order
    shown = sorted({0, max(order - 1, 0), min(order, len(fit.singular_values) - 1)})
    yield from _section(
        "realization",
        seconds,
        f"order {order} from {count} impulse samples {dt:.3g} s apart, "
        + ("stable" if fit.stable else "not stable"),
        "singular values: " + ", ".join(f"no. {k + 1} {fit.singular_values[k]:.3g}" for k in shown),
        f"error of its impulse response: {fit.error:.1e}",
    )
    return fit.system
