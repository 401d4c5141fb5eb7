"""A model over the measurements that it was fitted to."""

from typing import Any

import numpy as np

from .._checks import flag, one_of
from ..errors import InputTypeError
from ..identification._time_records import in_seconds, read_record
from ..identification.time_domain import Identification
from ..identification.validation import validate
from ..models.adapters import ModelLike
from ..models.frequency_data import as_frequency_data
from ..models.sampling import HOLDS
from ._axes import AxesGrid, AxesLike, Panels
from ._items import read_model
from .frequency import draw_frequency_fit


def fit(
    result: ModelLike, data: Any, *, hz: bool = False, hold: str = "linear", ax: AxesLike = None
) -> AxesGrid:
    """Draw a model over frequency data or over a time record, with the error.

    Over frequency data the model is drawn between the samples too, so a spurious resonance shows.
    Over a record it is simulated as by `validate`, from the initial state that fits best.

    Parameters
    ----------
    result : result with a ``.system``, or model
        The fit. That of `identify` brings its operating point along.
    data : FrequencyData or TimeData
        Or a tuple (omega, response), another library's frequency data, or a tuple (u, y, dt) as
        `identify` takes them.
    hz : bool
        Whether an axis of frequency is in Hz rather than rad/s.
    hold : {"linear", "zero"}
        How a recorded input to a continuous model runs between samples, as for `simulate`.
    ax : Axes or array of Axes, optional
        As for `bode`; for a record the array is (2 p, 1).

    Returns
    -------
    ndarray of Axes
        As for `bode`; for a record, rows 2 i and 2 i + 1 hold output i and its error.

    Examples
    --------
    >>> data = FrequencyData([1, 2], [0.5 - 0.5j, 0.21 - 0.4j])
    >>> [line.get_label() for line in plot.fit(([1], [1, 1]), data)[0, 0].lines]
    ['data', 'fit', 'error']
    >>> plot.fit(([1], [1, 1]), ([1, 1, 1], [0, 0.6, 0.9], 1.0))[1, 0].get_ylabel()
    'Data - fit'
    """
    hz, hold = flag(hz, "hz"), one_of(hold, "hold", HOLDS)
    if all(hasattr(data, name) for name in ("u", "y", "t")):
        data = data.u, data.y, data.t
    if isinstance(data, tuple) and len(data) == 3:
        return _draw_time_fit(result, data, hold, ax)
    if isinstance(data, tuple) and len(data) != 2:
        raise InputTypeError(
            f"data must be a tuple (omega, response) or (u, y, dt), not one of {len(data)}"
        )
    return draw_frequency_fit(read_model(result), as_frequency_data(data), hz, ax)


def _draw_time_fit(result: ModelLike, data: tuple[Any, ...], hold: str, ax: AxesLike) -> AxesGrid:
    model, (u, y, times) = read_model(result), data
    record = read_record(u, y, model.dt if times is None else times, model.dt)
    check = validate(result if isinstance(result, Identification) else model, *record, hold=hold)
    t = check.t + (np.ravel(in_seconds(times))[0] if np.ndim(times) else 0)
    # The error has axes of its own, since an output may lie far from zero.
    panels, names = Panels(ax, (model.shape[0], 1), layers=2), ["data", "fit"]
    for i in range(model.shape[0]):
        for k, outputs in enumerate((record.y, check.y)):
            panels.at(i).plot(t, outputs[:, i], **panels.style(names, k, i))
        if panels.layers > 1:
            style = {**panels.style(names, 1, i), "linewidth": 0.7}
            panels.at(i, layer=1).plot(t, check.residuals[:, i], **style)
    for axes in panels.grid[:, 0]:
        axes.margins(x=0)
    return panels.finish("Time (s)", "Response", "Data - fit")
