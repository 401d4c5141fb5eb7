"""What the command does. Each function yields the lines to print as they become known."""

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import plot
from ..errors import (
    FileError,
    InputError,
    ResolventError,
    held_warnings,
    warn_accuracy,
)
from ..identification.frequency_fit import fit_frequency
from ..io.frequency_files import load_frequency_data
from ..io.model_files import load_model
from ..io.saved_models import save_model
from ..models.realize import named_state_space
from ..models.sampling import continuous
from ..models.state_space import StateSpace
from ..response.sweep import freqresp
from .destinations import check_destinations, save_plot
from .report import report, sweep_grid
from .structure import flexible_structure

_POOR = 0.1  # of a channel's peak gain
_DEPTH = 160  # dB. A long chain of masses falls by thousands, which would flatten its resonances.


def study(options: argparse.Namespace) -> Iterator[str]:
    """Run a model through the four kernels."""
    check_destinations(options.model, options.output, options.plot)
    if options.model is None:
        structure = flexible_structure()
        model = structure.system
        realized = yield from report(structure.name, model, options.order, structure.polynomial)
    else:
        model = _read_model(options.model)
        realized = yield from report(options.model, model, options.order)
    if options.output is None and options.plot is None:
        return
    small = _approximation(realized, model)
    omega = sweep_grid(model)[::5]
    exact = freqresp(model, omega)
    # Past the Nyquist frequency, a discrete response would only repeat its peaks.
    found = freqresp(small, omega if small.dt is None else np.minimum(omega, np.pi / small.dt))
    errors, peaks = np.abs(found - exact).max(axis=0), np.abs(exact).max(axis=0)
    error = errors.max() / (peaks.max() or 1)
    if np.any(errors > _POOR * peaks + 1e-9 * peaks.max()):
        warn_accuracy(
            "in some channel the realized model is a poor stand-in: raise --order, or reduce "
            "the model with resolvent.balanced_truncation"
        )
    time = "continuous time" if small.dt is None else f"discrete time, dt = {small.dt:.3g}"
    yield f"\nthe realized model, in {time}, misses the sweep by {error:.1e} of its peak"
    if options.output is not None:
        save_model(options.output, small)
        yield f"saved it to {options.output}"
    if options.plot is not None:
        labels = [f"order {model.order}", f"realized, order {small.order}"]
        grid = plot.bode(model, small, labels=labels)
        for axes in grid[::2].ravel():
            if axes.get_ylim()[0] < (top := axes.dataLim.y1) - _DEPTH:
                axes.set_ylim(top - _DEPTH, top + 10)
        save_plot(options.plot, grid)
        yield f"drew both to {options.plot}"


def _read_model(name: str) -> StateSpace:
    if Path(name).is_file() and Path(name).suffix.lower() not in (".mat", ".npz"):
        raise FileError(
            f"{name}: a model file must end in .mat or .npz. For measured data, use resolvent fit"
        )
    saved = load_model(name)
    try:
        return named_state_space(saved, "the model")
    except InputError as error:
        raise FileError(f"{name}: {error}") from None


def _approximation(realized: StateSpace, model: StateSpace) -> StateSpace:
    """Turn the realization of the impulse samples of `model` into a model that stands in for it."""
    A, B, C, dt = realized.A, realized.B, realized.C, realized.dt
    if model.dt is not None or dt is None:
        return StateSpace(A, B, C, model.D, dt)
    with contextlib.suppress(ResolventError), held_warnings() as doubts:
        logarithm = continuous(realized).A
        if not doubts:
            return StateSpace(logarithm, B, C, model.D)
    # A pole has no real logarithm, so the convolution is summed by the trapezoidal rule.
    return StateSpace(A, dt * B, C @ A, model.D + dt / 2 * C @ B, dt)


def fit(options: argparse.Namespace) -> Iterator[str]:
    """Fit a model to a file of frequency data."""
    check_destinations(options.data, options.output, options.plot)
    data = load_frequency_data(
        options.data,
        columns=options.columns,
        table=options.table,
        decimal=options.decimal,
        encoding=options.encoding,
    )
    count, p, m = data.response.shape
    low, high = data.omega.min() / (2 * np.pi), data.omega.max() / (2 * np.pi)
    yield f"{options.data}: {count} frequencies from {low:.4g} to {high:.4g} Hz, {p} x {m} channels"
    result = fit_frequency(data, options.order)
    yield f"order {result.order}, {'stable' if result.stable else 'not stable'}"
    yield f"relative rms error: {result.error:.2e}"
    yield f"{'poles, rad/s':>30}{'Hz':>12}{'damping':>10}"
    for pole in sorted(result.poles[result.poles.imag >= 0], key=abs):
        text = f"{pole.real:.5g}" + f" +- {pole.imag:.5g}j" * bool(pole.imag)
        yield f"{text:>30}{abs(pole) / (2 * np.pi):12.4g}{-np.cos(np.angle(pole)):10.3g}"
    if options.output is not None:
        save_model(options.output, result.system)
        yield f"saved the model to {options.output}"
    if options.plot is not None:
        save_plot(options.plot, plot.fit(result, data, hz=True))
        yield f"drew the fit to {options.plot}"
