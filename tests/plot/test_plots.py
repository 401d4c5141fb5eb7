import doctest
import inspect
import re
import subprocess
import sys

import numpy as np
import pytest

import resolvent as rv
from builders import data_file, random_system
from oracles import assert_close, assert_roots, dense_response
from resolvent import plot

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
plt = pytest.importorskip("matplotlib.pyplot")

LAG = ([1], [1, 1])
LOOP = ([2], [1, 3, 2, 0])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(axes, k=0):
    return axes.lines[k].get_xydata().T


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def decibels(values):
    return 20 * np.log10(np.abs(values))


@pytest.mark.parametrize("integrators", [0, 1, 2, 5])
@pytest.mark.parametrize("corner", [1e-9, 1, 1e9])
def test_bode_of_lags_and_integrators(corner, integrators):
    magnitude, phase = plot.bode(rv.ZeroPoleGain([], [-corner] * 6 + [0] * integrators, 1))[:, 0]
    w, level = drawn(magnitude)
    assert w[0] <= corner / 9.9
    assert w[-1] >= corner * 9.9
    assert_close(level, -6 * decibels(1j * w + corner) - integrators * decibels(w), 1e-10)
    assert_close(drawn(phase)[1], -6 * np.degrees(np.arctan(w / corner)) - 90 * integrators, 1e-10)
    assert (magnitude.get_xscale(), magnitude.get_ylabel()) == ("log", "Magnitude (dB)")
    assert (phase.get_xlabel(), phase.get_ylabel()) == ("Frequency (rad/s)", "Phase (deg)")


@pytest.mark.parametrize("zeta", [0.05, 1e-4, 1e-8])
def test_resonances_and_notches_reach_their_full_height(zeta):
    sharp, flat = [1, 2 * zeta * 7.3, 7.3**2], [1, 2 * 7.3, 7.3**2]
    axes = plot.bode((flat, sharp), (sharp, flat))
    assert drawn(axes[0, 0], 0)[1].max() == pytest.approx(-decibels(zeta), abs=0.01)
    assert drawn(axes[0, 0], 1)[1].min() == pytest.approx(decibels(zeta), abs=0.01)


def test_phase_falls_at_an_undamped_pole_and_rises_at_an_undamped_zero():
    w, phase = drawn(plot.bode(([1, 0, 25], np.convolve([1, 0, 1], [1, 0, 4])))[1, 0])
    known = np.isfinite(phase)
    assert_close(phase[known], (180.0 * (w > 5) - 180 * (w > 1) - 180 * (w > 2))[known], 1e-9)


def test_a_delay_keeps_its_phase_up_to_nyquist_and_on_a_coarse_grid():
    delay = rv.TransferMatrix([1], np.eye(41)[0], dt=0.01)
    axes = plot.bode(delay, hz=True)[1, 0]
    f, phase = drawn(axes)
    assert (f[-1], axes.get_xlabel()) == (pytest.approx(50), "Frequency (Hz)")
    assert_close(phase, -360 * 0.4 * f, 1e-10)
    _, phase = drawn(plot.bode(delay, omega=[300, 0, 100])[1, 0])
    assert_close(phase, -np.degrees([40, 120]), 1e-10)


def test_the_band_holds_the_gain_crossover():
    assert drawn(plot.bode(([300], [1, 0]))[0, 0])[0][-1] > 300


def test_each_channel_has_its_axes():
    system = random_system(6, 3, 2)
    axes = plot.bode(system, rv.balanced_truncation(system, 4), labels=["full", "small"])
    assert (axes.shape, legend(axes[0, 0])) == ((6, 2), ["full", "small"])
    w = drawn(axes[0, 0])[0]
    expected = dense_response(*system, 1j * w)
    for i, j in np.ndindex(3, 2):
        level, phase = drawn(axes[2 * i, j])[1], drawn(axes[2 * i + 1, j])[1]
        assert_close(10 ** (level / 20) * np.exp(1j * np.radians(phase)), expected[:, i, j], 1e-9)
    assert (axes[0, 1].get_title(), axes[4, 0].get_ylabel()[:8]) == ("Input 1", "Output 2")


def test_given_axes_are_used_and_later_calls_take_new_colours():
    single, pair = plt.subplots()[1], plt.subplots(2)[1]
    assert plot.bode(random_system(4, 2, 1), ax=single)[0, 0] is single
    assert legend(single) == ["output 0", "output 1"]
    plot.bode(([1], [1, 1e-3]), ax=plot.bode(([1], [1]), ax=pair))
    assert [line.get_color() for line in pair[1].lines] == ["C0", "C1"]
    assert pair[0].get_ylim()[1] > 59
    assert len(plt.get_fignums()) == 2


def test_many_channels_share_one_pair_of_axes():
    axes = plot.bode([random_system(4, 28, 2), random_system(2, 28, 2)])
    assert (axes.shape, len(axes[0, 0].lines)) == ((2, 1), 112)
    assert legend(axes[0, 0]) == ["model 1", "model 2"]


def test_data_are_drawn_in_order_and_on_the_branch_of_the_model():
    w = np.array([30, 0, 10, 20])
    data = rv.FrequencyData(w, (1j * w + 1) ** -4.0)
    axes = plot.bode(data, rv.ZeroPoleGain([], [-1] * 4, 1))
    assert_close(drawn(axes[1, 0])[1], -4 * np.degrees(np.arctan([10, 20, 30])), 1e-12)
    assert legend(axes[0, 0]) == ["data", "model"]
    assert_close(drawn(plot.singular_values(data))[1], -40 * np.log10([101, 401, 901]), 1e-12)
    assert_close([1, 1j] @ drawn(plot.nyquist(data)[0, 0]), data.response[[1, 2, 3, 0], 0, 0], 0)


def test_a_fit_shows_its_error_and_a_resonance_between_the_samples():
    w, den = np.array([1, 2, 4, 8, 16]), [1, 6e-3, 9]
    data = rv.FrequencyData(w, 9 / np.polyval(den, 1j * w) + 0.01)
    axes = plot.fit(rv.balanced_truncation(([9], den), 2), data)[0, 0]
    assert legend(axes) == ["data", "fit", "error"]
    assert drawn(axes, 1)[0][[0, -1]] == pytest.approx([1, 16])
    assert drawn(axes, 1)[1].max() == pytest.approx(decibels(500), abs=0.01)
    assert_close(drawn(axes, 2)[1], np.full(5, -40), 1e-9)


def test_a_narrow_band_is_linear_and_well_sampled():
    axes = plot.fit(LAG, ([1e9, 1.001e9], [-1e-9j, -1e-9j]))[0, 0]
    assert axes.get_xscale() == "linear"
    assert len(drawn(axes, 1)[0]) > 100


def test_singular_values_of_rotated_lags():
    Q = np.array([[0.6, 0.8], [-0.8, 0.6]])
    axes = plot.singular_values((-np.diag([1, 10]), Q, Q.T @ np.diag([1, 100]), 0))
    w = drawn(axes)[0]
    assert_close(drawn(axes, 0)[1], decibels(100 / (1j * w + 10)), 1e-10)
    assert_close(drawn(axes, 1)[1], decibels(1 / (1j * w + 1)), 1e-10)


def test_the_space_station_reaches_its_norm():
    model = rv.load_model(data_file("models/iss.mat"))
    assert drawn(plot.singular_values(model))[1].max() == pytest.approx(decibels(0.11589), abs=0.01)


def test_nyquist_of_a_lag_is_a_circle():
    axes = plot.nyquist(LAG)[0, 0]
    lower, upper = ([1, 1j] @ drawn(axes, k) for k in (0, 1))
    assert_close(np.abs(lower - 0.5), np.full(len(lower), 0.5), 1e-12)
    assert lower[[0, -1]] == pytest.approx([1, 0], abs=1e-3)
    assert np.abs(np.diff(lower)).max() < 0.05
    assert np.all(lower.imag < 0)
    assert np.array_equal(upper, lower.conj())
    assert drawn(axes, 2).ravel().tolist() == [-1, 0]


@pytest.mark.parametrize(("gain", "crossing"), [(1, -1 / 3), (60, -20)])
def test_nyquist_with_an_integrator_frames_the_crossing(gain, crossing):
    axes = plot.nyquist(gain * rv.as_model(LOOP))[0, 0]
    (left, right), (_, top) = axes.get_xlim(), axes.get_ylim()
    assert left < min(crossing, -1) < 0 < right
    assert top < 5 * max(1, -crossing)


def test_nyquist_does_not_join_the_two_sides_of_an_undamped_pole():
    x, _ = drawn(plot.nyquist(([1], [1, 0, 2]))[0, 0])
    assert np.isnan(x).any()
    assert not np.any(x[1:] * x[:-1] < 0)


def test_poles_and_zeros():
    axes = plot.poles_zeros(([1, 3], [1, 2, 5, 0, 0]))
    assert [line.get_marker() for line in axes.lines[:2]] == ["x", "o"]
    assert_roots([1, 1j] @ drawn(axes, 0), [-1 + 2j, -1 - 2j, 0, 0], 1e-12)
    assert_roots([1, 1j] @ drawn(axes, 1), [-3], 1e-12)
    assert [(text.get_text(), text.xy) for text in axes.texts] == [("2", (0, 0))]
    circle = drawn(plot.poles_zeros(rv.StateSpace(0.5, 1, 1, dt=1)), 2)
    assert np.hypot(*circle) == pytest.approx(1)


def test_slow_and_fast_roots_stand_apart_and_inside_the_frame():
    poles = np.array([-1e-3, -1, -2 + 5j, -1e4 + 1e6j])
    axes = plot.poles_zeros(rv.ZeroPoleGain([], [*poles, *poles[2:].conj()], 1))
    axes.figure.canvas.draw()
    places = (axes.transData - axes.transAxes).transform(np.column_stack([poles.real, poles.imag]))
    assert np.all((places > 0.02) & (places < 0.98))
    assert np.abs(np.diff(places, axis=0)).max(axis=1).min() > 0.05
    assert axes.get_xlim()[1] < 1e-2


def test_the_rounding_of_repeated_poles_is_not_magnified():
    axes = plot.poles_zeros(rv.state_space(([1], np.poly([-1, -1, -1, -1, -5, -5]))))
    assert axes.get_yscale() == "linear"
    assert axes.get_ylim()[1] > 0.05


def test_nyquist_of_a_gain_is_a_mark():
    line = plot.nyquist(([2], [1]))[0, 0].lines[0]
    assert line.get_marker() == "o"
    assert np.all(line.get_xydata() == [2, 0])


def test_brief_modes_of_a_stiff_model_are_resolved():
    modes = ([1e-3], [1, 1e-3]), ([1, 0], [1, 2, 101]), ([1e6, 0], [1, 2e5, 1.01e12])
    t, y = drawn(plot.step(sum(rv.state_space(mode) for mode in modes))[0, 0])

    def exact(t):
        ringing = np.exp(-t) * np.sin(10 * t) / 10 + np.exp(-1e5 * t) * np.sin(1e6 * t)
        return 1 - np.exp(-1e-3 * t) + ringing

    between = np.geomspace(1e-8, t[-1], 5000)
    assert t[-1] > 4e3
    assert np.abs(np.interp(between, t, y) - exact(between)).max() < 0.02


def test_only_the_plots_are_listed():
    assert "bode" in dir(plot)
    assert all(inspect.isfunction(getattr(plot, name)) for name in dir(plot))


def test_steps_share_a_duration_and_discrete_ones_are_stairs():
    axes = plot.step(LAG, rv.discretize(([1], [10, 1]), 0.5))[0, 0]
    for k, constant in enumerate([1, 10]):
        t, y = drawn(axes, k)
        assert t[-1] > 50
        assert_close(y, 1 - np.exp(-t / constant), 1e-10)
    assert [line.get_drawstyle() for line in axes.lines] == ["default", "steps-post"]
    assert axes.get_xlabel() == "Time (s)"


def test_an_unstable_model_ends_the_time_axis():
    t, y = drawn(plot.impulse(([1], [1, -1]), ([1], [1e4, 1]))[0, 0])
    assert t[-1] < 10
    assert_close(y, np.exp(t), 1e-10)


def test_an_oscillation_is_resolved_or_reported():
    t, y = drawn(plot.impulse(([50], [1, 0, 2500]), duration=20)[0, 0])
    assert (t[-1], 50 * t[1] < 0.3) == (pytest.approx(20), True)
    assert_close(y, np.sin(50 * t), 1e-8)
    with pytest.warns(rv.AccuracyWarning, match="aliased"):
        plot.impulse(([50], [1, 0, 2500]), duration=1e5)


def test_a_simulation_beside_a_record():
    run = rv.simulate((-1, 1, [[1], [2]], 0), np.ones(30), 0.1)
    axes = plot.time_response(run, ([0, 1], [[5, 6], [7, 8]]))
    assert_close(drawn(axes[1, 0])[1], 2 - 2 * np.exp(-0.1 * np.arange(30)), 1e-12)
    assert drawn(axes[1, 0], 1)[1].tolist() == [6, 8]


def test_hankel_singular_values_follow_the_unstable_poles():
    model = rv.StateSpace(np.diag([-1, 0, -2]), np.eye(3), np.diag([4, 1, 2]))
    for item in (model, rv.balanced_truncation(model, 2)):
        axes = plot.hankel_singular_values(item)
        assert_close(drawn(axes), np.array([[2, 3], [2, 0.5]]), 1e-12)
        assert (axes.get_yscale(), legend(axes)) == ("log", ["not stable"])
    assert drawn(axes, 2)[0][0] == 2.5


@pytest.mark.parametrize(
    "model",
    [([0], [1]), ([1, 1], [1]), rv.TransferMatrix([1], [1, 1], dt=1), ([[[1], [0]]], [1, 0, 1])],
    ids=["zero", "improper", "pole at Nyquist", "dead channel"],
)
def test_odd_models_render(model):
    axes = plt.figure().subplots(4)
    for k, draw in enumerate([plot.bode, plot.singular_values, plot.nyquist, plot.poles_zeros]):
        draw(model, ax=axes[k])
    axes[0].figure.canvas.draw()
    assert np.isfinite([(*panel.get_xlim(), *panel.get_ylim()) for panel in axes]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.bode(), "at least one"),
        (lambda: plot.bode(LAG, [1, 2]), "by keyword"),
        (lambda: plot.bode("plant"), "must be a model"),
        (lambda: plot.bode(LAG, random_system(2, 2, 2)), "shapes"),
        (lambda: plot.bode(LAG, omega=[-1, 1]), "positive"),
        (lambda: plot.bode(LAG, omega=[np.nan]), "finite"),
        (lambda: plot.bode(LAG, labels=["a", "b"]), "labels"),
        (lambda: plot.bode(LAG, ax="left"), "Axes"),
        (lambda: plot.bode(rv.FrequencyData([0], [1])), "no positive frequency"),
        (lambda: plot.fit(LAG, "file.csv"), "FrequencyData"),
        (lambda: plot.step(LAG, duration=0), "positive"),
        (lambda: plot.step(rv.discretize(LAG, 1e-9)), "shorter duration"),
        (lambda: plot.poles_zeros(LAG, rv.discretize(LAG, 1)), "z-plane"),
        (lambda: plot.time_response(([0, 1], [1, 2, 3])), "shape"),
        (lambda: plot.time_response(rv.as_model(LAG)), "step or impulse"),
    ],
)
def test_bad_input_leaves_no_figure(call, message):
    with pytest.raises(rv.InputError, match=message):
        call()
    assert not plt.get_fignums()


def test_axes_of_the_wrong_shape():
    with pytest.raises(rv.InputError, match=r"shape \(2, 1\)"):
        plot.bode(LAG, ax=plt.subplots(3)[1])


def test_matplotlib_is_needed_only_on_use():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import resolvent.plot as p; p.bode((1, 1))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stderr.strip().endswith("pip install matplotlib")


@pytest.mark.parametrize("name", plot.__all__)
def test_docstring_is_complete_and_its_examples_run(name):
    text = inspect.getdoc(getattr(plot, name))
    for parameter in inspect.signature(getattr(plot, name)).parameters:
        assert re.search(rf"^(\w+, )*{parameter}\b", text, re.MULTILINE), parameter
    examples = doctest.DocTestParser().get_doctest(text, {"np": np, **vars(rv)}, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_a_fit_to_a_record_keeps_its_times_and_operating_point():
    t, u = 100 + 0.5 * np.arange(200), np.random.default_rng(0).normal(size=200)
    x = np.convolve(u, np.append(0, 0.8 ** np.arange(199)))[:200] + 3 * 0.8 ** np.arange(200)
    y = np.column_stack([300 + x, -2 * x])
    result = rv.identify(u, y, t, 1)
    record = rv.TimeData(t=t, u=u[:, None], y=y, input_names=("",), output_names=("", ""))
    for data in (record, (u, y, t)):
        axes = plot.fit(result, data)
        assert axes.shape == (4, 1)
        assert legend(axes[0, 0]) == ["data", "fit"]
        assert_close(drawn(axes[0, 0], 1), [t, y[:, 0]], 1e-9)
        assert_close(drawn(axes[2, 0], 1)[1], y[:, 1], 1e-7)


def test_the_error_over_a_record_is_the_data_less_the_fit():
    axes = plot.fit(([2], [1]), ([1, 2, 3], [2, 5, 6], 0.1))
    assert_close(drawn(axes[1, 0]), [[0, 0.1, 0.2], [0, 1, 0]], 1e-12)
    held = plot.fit(([1], [1, 0]), ([1, 0, 0], [0, 1, 1], 1), hold="zero", ax=plt.subplots()[1])
    assert_close(drawn(held[0, 0], 1)[1], [0, 1, 1], 1e-12)


def test_a_fit_to_a_record_with_dates_counts_seconds():
    dates = np.datetime64("2020-01-01") + np.timedelta64(2, "m") * np.arange(3)
    assert drawn(plot.fit(LAG, ([1, 1, 1], [0, 1, 1], dates))[0, 0])[0].tolist() == [0, 120, 240]
