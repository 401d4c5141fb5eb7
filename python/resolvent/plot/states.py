"""The plot from which to choose an order."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import RealArray
from ..analysis import gramians
from ..realization.hankel import Realization
from ..reduction._split import split_stable
from ..reduction.balanced import BalancedTruncation
from ._axes import AxesLike, Panels
from ._items import Labels, read_items, read_labels, read_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def hankel_singular_values(*systems: Any, labels: Labels = None, ax: AxesLike = None) -> "Axes":
    """Draw Hankel singular values against the number of the state, on a logarithmic axis.

    Unstable poles and integrators come first, as triangles at the top, so that the position of a
    value is the `order` at which `balanced_truncation` keeps it.

    Parameters
    ----------
    systems : models, or results of `balanced_truncation` or `ho_kalman`
        Such a result shows the values from which it was chosen, and a line at its order.
    labels : sequence of str, optional
        A name for each system, for the legend.
    ax : Axes, optional
        Where to draw.

    Examples
    --------
    >>> plot.hankel_singular_values(([4], [1, 1])).lines[0].get_xydata().round(9)
    array([[1., 2.]])
    """
    items = read_items(systems)
    found = [_values(item) for item in items]
    names, panels = read_labels(labels, [read_model(item) for item in items]), Panels(ax)
    axes = panels.at()
    for k, (values, unstable, order) in enumerate(found):
        style, places = panels.style(names, k), np.arange(unstable + len(values)) + 1
        shown = np.where(values > 0, values, np.nan)
        axes.plot(places[unstable:], shown, "o-", markersize=4, **{**style, "linewidth": 0.6})
        if unstable:
            top: dict[str, Any] = {
                "transform": axes.get_xaxis_transform(),
                "clip_on": False,
                "label": "not stable",
            }
            axes.plot(places[:unstable], np.ones(unstable), "^", color=style["color"], **top)
        if order is not None:
            axes.axvline(order + 0.5, color=style["color"], linestyle="--", linewidth=0.8)
    if any(values.any() for values, _, _ in found):
        axes.set_yscale("log")
    axes.locator_params("x", integer=True)
    panels.finish("State", "Hankel singular value")
    return axes


def _values(item: Any) -> tuple[RealArray, int, int | None]:
    """Return the finite values, the number of infinite ones, and the order that was chosen."""
    if isinstance(item, BalancedTruncation):
        return item.singular_values, item.unstable_order, item.order
    if isinstance(item, Realization):
        return item.singular_values, 0, item.system.order
    parts = split_stable(read_model(item), by_peak=True)
    return gramians.hankel_singular_values(parts.stable), parts.kept.order, None
