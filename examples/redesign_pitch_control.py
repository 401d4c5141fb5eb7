"""Repeat Shieh's redesign of a pitch control system (1979) from end to end.

An unstable plant is held by a fourth-order filter. A third-order model of that loop follows from
its margins, two second-order filters from a few points of the filter's response, and a series and a
feedback compensator from the model.

With matplotlib and a terminal, the script shows each step before and after. Give the name of a
.png, .pdf or .svg file to save the picture instead.
"""

import sys
from importlib.util import find_spec
from typing import Any

import numpy as np

import resolvent as rv
from resolvent import Condition

PLANT = rv.transfer_matrix(
    rv.ZeroPoleGain(
        [-0.1933, -65, -1500],
        [0, 2.921, -3.175, -87.9 + 95.5j, -87.9 - 95.5j, -112.5, -1385],
        324332.316,
    )
)
FILTER = rv.TransferMatrix(
    460800 * np.poly([-25, -125]), np.convolve([1, 90, 22500], [1, 160, 40000])
)
# The report's reduction of the plant, which keeps its integrator and its unstable pole.
SMALL_PLANT = rv.TransferMatrix(
    [496.854897, 192897.961011, 37103.33375],
    np.convolve([1, 117.073733, 16552.300003, 50595.685093], [1, -2.921, 0]),
)


def report(name: str, loop: Any) -> None:
    """Print whether an open loop closes stably, and all its margins."""
    found = rv.margins(loop)
    verdict = "stable" if rv.is_stable(rv.feedback(loop)) else "UNSTABLE"
    phase = zip(found.phase_margins, found.gain_crossovers, strict=True)
    gain = zip(found.gain_margins, found.phase_crossovers, strict=True)
    crossings = [f"{margin:.2f} deg at {omega:.3g}" for margin, omega in phase]
    crossings += [f"x{margin:.3g} at {omega:.3g}" for margin, omega in gain]
    print(f"  {name:<26}{verdict:<10}{', '.join(crossings)}")


def show(name: str, ratio: Any) -> None:
    """Print the coefficients of a single channel."""
    num, den = (", ".join(f"{c:.6g}" for c in part[0][0]) for part in (ratio.num, ratio.den))
    print(f"  {name:<26}[{num}] / [{den}]")


def match_model() -> rv.DominantDataMatch:
    """Find a third-order loop with the margins of the existing one."""
    data = [
        Condition("real", 0, -2.1),
        Condition.gain_margin(1 / 1.5, omega=1.9),
        Condition.phase_margin(5.7, omega=3.2),
    ]
    match = rv.match_dominant_data(data, 2, 3, integrators=1)
    full = rv.feedback(FILTER * PLANT)
    for method in ("synthesis", "fitting"):
        show(f"start by {method}", rv.dominant_data_start(data, 3, method=method, integrators=1))
    show("start by Cauer", rv.cauer_reduction(full, 3).system)
    show("start by Routh", rv.routh_reduction(full, 3).system)
    show("matched, with no start", match.system)
    show("the other solution", match.alternatives[0].system)
    report("matched model", match.open_loop)
    return match


def reduce_filter() -> dict[str, Any]:
    """Fit two second-order filters: to the filter seen as a closed loop, and to its own values."""
    inner = rv.freqresp(rv.feedback(FILTER, sign=1), [140, 200]).ravel()
    at_peak = [
        Condition.static_gain(1.6, loop="closed"),
        Condition.response(inner[0], omega=140),
        Condition("real", 200, inner[1].real),
    ]
    own = rv.freqresp(FILTER, [1.9, 3.2]).ravel()
    at_crossovers = [
        Condition.static_gain(1.6),
        Condition.response(own[0], omega=1.9),
        Condition("phase", 3.2, np.angle(own[1], deg=True)),
    ]
    filters = {
        "fitted at the peak": rv.match_dominant_data(at_peak, 1, 2).system,
        "fitted at the crossovers": rv.match_dominant_data(at_crossovers, 1, 2).controller,
    }
    for name, fitted in filters.items():
        show(name, fitted)
        report("  with the plant", fitted * PLANT)
    return filters


def compensate(model: Any) -> rv.CompensatorDesign:
    """Replace the filter by two compensators, designed on the small plant and tried on the full."""
    design = rv.design_compensator(
        SMALL_PLANT,
        rv.amplify_order(model).system,
        series=(["x6", "x7"], [1, "x5"]),
        feedback=(["x3", "x4", "x2"], [1, "x1", "x2"]),
        full_plant=PLANT,
    )
    show("series", design.series)
    show("feedback", design.feedback)
    report("with the full plant", design.open_loop)
    unstable = sum(not other.stable for other in design.alternatives)
    print(f"  {unstable} other solutions of the same equations are unstable")
    return design


def draw(
    match: rv.DominantDataMatch, filters: dict[str, Any], design: Any, path: str | None
) -> None:
    """Draw each step with what it replaces in grey."""
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(2, 3, figsize=(14, 8), layout="constrained")
    before = {"color": "0.65", "linewidth": 3}
    existing = FILTER * PLANT

    def steps(panel: Any, title: str, old: tuple[str, Any], new: dict[str, Any]) -> None:
        for name, closed in (old, *new.items()):
            response = rv.step(closed, 0.01, 1200)
            panel.plot(
                response.t, response.y[:, 0, 0], label=name, **(before if name == old[0] else {})
            )
        panel.set(title=title, xlabel="time, s", ylabel="step response")

    steps(
        panels[0, 0],
        "1. The filter stabilises the plant",
        ("plant alone", rv.feedback(PLANT)),
        {"with the filter": rv.feedback(existing)},
    )
    panels[0, 0].set_yscale("symlog", linthresh=4, linscale=2)
    reference = "existing loop, order 11", rv.feedback(existing)
    steps(
        panels[0, 1], "2. A model from the margins", reference, {"matched, order 3": match.system}
    )
    closed = {name: rv.feedback(fitted * PLANT) for name, fitted in filters.items()}
    steps(panels[1, 1], "3. The loop with the reduced filters", reference, closed)
    steps(
        panels[1, 2],
        "4. Compensators in place of the filter",
        reference,
        {"series and feedback": design.system},
    )

    omega = np.geomspace(0.5, 1000, 2000)
    for name, loop in {"existing loop": existing, "matched model": match.open_loop}.items():
        values = rv.freqresp(loop, omega).ravel()
        panels[0, 2].plot(
            values.real, values.imag, label=name, **(before if loop is existing else {})
        )
    matched = rv.freqresp(match.open_loop, [1.9, 3.2]).ravel()
    panels[0, 2].plot(matched.real, matched.imag, "o", label="matched points")
    panels[0, 2].plot(-1, 0, "k+", markersize=12, label="critical point")
    panels[0, 2].set(
        title="2. Its Nyquist curve",
        xlabel="real part",
        ylabel="imaginary part",
        xlim=(-2.1, 0.1),
        ylim=(-0.3, 0.3),
        xticks=np.arange(-2, 0.1, 0.5),
    )
    for name, fitted in {"existing, order 4": FILTER, **filters}.items():
        gains = np.abs(rv.freqresp(fitted, omega).ravel())
        panels[1, 0].loglog(omega, gains, label=name, **(before if fitted is FILTER else {}))
    panels[1, 0].set(title="3. Filters of order 2", xlabel="frequency, rad/s", ylabel="magnitude")

    for panel in panels.flat:
        panel.grid(alpha=0.3)
        panel.legend()
    if path:
        figure.savefig(path)
    elif figure.canvas.required_interactive_framework and sys.stdout.isatty():
        plt.show()
    plt.close(figure)


def main(path: str | None = None) -> None:
    """Run the study. Margins are listed with their frequencies in rad/s."""
    print("1. The plant and its stabilising filter")
    report("plant alone", PLANT)
    report("with the filter", FILTER * PLANT)
    print("2. A third-order model from the dominant data")
    match = match_model()
    print("3. Second-order filters")
    filters = reduce_filter()
    print("4. Compensators that follow the model")
    design = compensate(match.system)
    if find_spec("matplotlib"):
        draw(match, filters, design, path)


if __name__ == "__main__":
    pictures = [name for name in sys.argv[1:] if name.endswith((".png", ".pdf", ".svg"))]
    main(*pictures[:1])
