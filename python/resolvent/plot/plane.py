"""Plots in the complex plane."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import ComplexArray, RealArray
from ..errors import InputError
from ..models.adapters import Model, ModelLike
from ..models.frequency_data import FrequencyData, FrequencyDataLike
from ..models.roots import rough_poles, rough_zeros
from ._axes import AxesGrid, AxesLike, Panels
from ._items import Labels, common_shape, read_items, read_labels, read_model, read_model_or_data
from ._sampling import Sampler, read_frequencies
from .frequency import DOTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 1.8}
_WIDEST_LINEAR = 300  # At this ratio to the largest, a mark is about a pixel from zero.


def nyquist(
    *systems: ModelLike | FrequencyDataLike,
    omega: ArrayLike | None = None,
    labels: Labels = None,
    ax: AxesLike = None,
) -> AxesGrid:
    """Draw each entry of the frequency response in the complex plane.

    An arrow points to rising frequency, and a model's negative frequencies are dashed. With one
    channel, the critical point -1 is marked. At a pole on the stability boundary the curve leaves
    the picture, and the arc at infinity is not drawn.

    Parameters
    ----------
    systems, omega, labels
        As for `bode`.
    ax : Axes or array of Axes, optional
        An array (p, m), or one Axes for all channels together.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> plot.nyquist(([2], [1, 3, 2, 0])).shape
    (1, 1)
    """
    items = [read_model_or_data(item) for item in read_items(systems)]
    names, shape = read_labels(labels, items), common_shape([item.shape for item in items])
    points = read_frequencies(omega)
    loci, panels = [_locus(item, points) for item in items], Panels(ax, shape, share=False)
    for i, j in np.ndindex(shape):
        axes = panels.at(i, j)
        for k, (response, endless) in enumerate(loci):
            locus, style = response[:, i, j], panels.style(names, k, i, j)
            shown = _near_part(locus) if endless[i, j] else locus
            is_data = isinstance(items[k], FrequencyData)
            _draw_locus(axes, locus, shown, {**style, **(DOTS if is_data else {})}, not is_data)
        if shape == (1, 1):
            _mark_critical_point(axes)
        axes.set_aspect("equal", adjustable="datalim")
        axes.autoscale_view()
    return panels.finish("Real part", "Imaginary part")


def _mark_critical_point(axes: "Axes") -> None:
    """Mark -1, but do not shrink a small curve to a dot in order to show it."""
    limits = axes.dataLim.frozen()
    axes.plot(-1, 0, "+", color="red", markersize=10)
    if 0 < np.abs(limits.get_points()).max() < 0.2:
        axes.dataLim.set(limits)


def _locus(
    item: Model | FrequencyData, omega: RealArray | None
) -> tuple[ComplexArray, NDArray[np.bool_]]:
    """Return the response with a gap at each undamped pole, and which channels are unbounded."""
    endless = np.zeros(item.shape, bool)
    if isinstance(item, FrequencyData):
        return item.response[np.argsort(item.omega, kind="stable")], endless
    sampler = Sampler(item)
    if omega is not None:
        response = sampler(omega)
    else:
        omega, response, _ = sampler.curve((sampler.band[0] / 1e3, sampler.band[1] * 1e3))
        # Still growing tenfold over the last decades, or peaking at a pole on the axis.
        inner = np.abs(sampler(np.array([100 * omega[0], omega[-1] / 100])))
        ends = np.abs(response[[0, -1]]) > 10 * inner
        endless = ends[0] | (ends[1] & (item.dt is None)) | bool(sampler.undamped.size)
    gaps = np.searchsorted(omega, sampler.undamped)
    return np.insert(response, gaps, np.nan, axis=0), endless


def _near_part(locus: ComplexArray) -> ComplexArray:
    """Blank out what is far beyond -1 and beyond every crossing of the negative real axis."""
    turns = (locus.imag[1:] * locus.imag[:-1] < 0) & (locus.real[1:] < 0)
    radius = max(4, 1.5 * np.abs(locus[1:][turns]).max(initial=0))
    radius = max(radius, 4 * np.nan_to_num(np.abs(locus), nan=np.inf).min())
    return np.where(np.abs(locus) <= radius, locus, np.nan)


def _draw_locus(
    axes: "Axes", locus: ComplexArray, shown: ComplexArray, style: dict[str, Any], mirror: bool
) -> None:
    """Draw all of `locus`, but let only `shown` set the limits."""
    limits, was_empty = axes.dataLim.frozen(), not axes.has_data()
    if np.all(locus == locus[0]):  # A line of no length would not show.
        style = {**style, "marker": "o"}
    axes.plot(locus.real, locus.imag, **style)
    if mirror:
        axes.plot(locus.real, -locus.imag, "--", color=style["color"], linewidth=0.8)
    axes.dataLim.set(limits)
    axes.ignore_existing_data_limits = was_empty
    for part in (shown, shown.conj())[: 1 + mirror]:
        axes.update_datalim(np.column_stack([part.real, part.imag]))
    lengths = np.cumsum(np.nan_to_num(np.abs(np.diff(shown))))
    if lengths.size and lengths[-1] > 0:
        k = np.searchsorted(lengths, lengths[-1] / 2)
        tail, head = (
            (float(z.real), float(z.imag))
            for z in (0.01 * shown[k] + 0.99 * shown[k + 1], shown[k + 1])
        )
        arrow = {"arrowstyle": "-|>", "color": style["color"], "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", head, tail, arrowprops={**arrow, "mutation_scale": 15})


def poles_zeros(*systems: ModelLike, labels: Labels = None, ax: AxesLike = None) -> "Axes":
    """Draw `poles` as crosses and `zeros` as circles, with the stability boundary.

    A number beside a mark says how many coincide there. In the s-plane, an axis whose values span
    more than a factor of 300 is logarithmic on both sides of zero.

    Parameters
    ----------
    systems : models, or results with a ``.system``
        All continuous or all discrete.
    labels : sequence of str, optional
        A name for each system, for the legend.
    ax : Axes, optional
        Where to draw.

    Examples
    --------
    >>> plot.poles_zeros(([1, 3], [1, 2, 5])).get_xlabel()
    'Real part (1/s)'
    """
    models = [read_model(item) for item in read_items(systems)]
    if len({model.dt is None for model in models}) > 1:
        raise InputError("the s-plane and the z-plane cannot share axes: draw the models apart")
    names, roots = read_labels(labels, models), [(rough_poles(x), rough_zeros(x)) for x in models]
    panels = Panels(ax)
    axes = panels.at()
    for k, (below, above) in enumerate(roots):
        style = panels.style(names, k)
        _mark(axes, below, "x", style)
        _mark(axes, above, "o", {"color": style["color"], "fillstyle": "none"})
    if models[0].dt is None:
        axes.axvline(0, **_GUIDE)
        _spread(axes, np.concatenate([part for pair in roots for part in pair]))
        panels.finish("Real part (1/s)", "Imaginary part (rad/s)")
    else:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 721))
        axes.plot(circle.real, circle.imag, **_GUIDE)
        axes.set_aspect("equal", adjustable="datalim")
        panels.finish("Real part of z", "Imaginary part of z")
    return axes


def _spread(axes: "Axes", roots: ComplexArray) -> None:
    """Make an axis logarithmic on both sides of zero, if slow roots would merge with the origin."""
    # Rounding spreads a repeated real root, and that spread must not fill the picture.
    is_real = np.abs(roots.imag) < 0.02 * np.abs(roots)
    split = roots.real[is_real & (roots.imag != 0)]
    axes.update_datalim([(x, side * x) for x in split for side in (-0.1, 0.1)])
    for values, set_scale, axis in (
        (roots.real, axes.set_xscale, axes.xaxis),
        (roots.imag[~is_real], axes.set_yscale, axes.yaxis),
    ):
        # What is at the level of rounding would add empty decades.
        sizes = np.abs(values)[np.abs(values) > 1e-13 * np.abs(roots).max(initial=0)]
        if sizes.size and sizes.max() > _WIDEST_LINEAR * sizes.min():
            set_scale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
            axis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
    axes.autoscale_view()


def _mark(axes: "Axes", roots: ComplexArray, marker: str, style: dict[str, Any]) -> None:
    # A real part at rounding level would set the scale of the axis if all roots were undamped.
    real = np.where(np.abs(roots.real) < 1e-13 * np.abs(roots), 0, roots.real)
    axes.plot(real, roots.imag, linestyle="none", marker=marker, markersize=7, **style)
    same = np.abs(roots[:, None] - roots) <= 1e-7 * np.abs(roots)
    for k in np.flatnonzero((same.sum(axis=1) > 1) & ~np.tril(same, -1).any(axis=1)):
        axes.annotate(
            str(same[k].sum()),
            (real[k], roots[k].imag),
            xytext=(5, 5),
            textcoords="offset points",
            color=style["color"],
            fontsize="small",
        )
