import numpy as np
import pytest

import resolvent as rv
from builders import cases
from oracles import assert_close, assert_roots

CASES = cases("frequency_fitting")


def complex_values(pairs):
    return np.array(pairs) @ [1, 1j]


def data_of(case):
    return rv.FrequencyData(case["frequencies"], complex_values(case["response"]))


def fit_as_published(case, method="corner", omega=None, **options):
    return rv.fit_frequency(
        data_of(case),
        case["denominator_degree"],
        method,
        num_degree=case["numerator_degree"],
        omega=omega or case["corner_frequencies"],
        **options,
    )


def assert_coefficients(fit, num, den, rtol):
    assert_close(fit.system.num[0][0], num, rtol)
    assert_close(fit.system.den[0][0], den, rtol)


def sampled(num, den, omega):
    return rv.FrequencyData(omega, np.polyval(num, 1j * omega) / np.polyval(den, 1j * omega))


@pytest.mark.parametrize("name", [name for name in CASES if "table" in name.split("_")])
def test_published_tables(name):
    case = CASES[name]
    fit = fit_as_published(case)
    assert_coefficients(fit, case["numerator"], case["denominator"], case["rtol"])
    assert fit.omega.tolist() == case["corner_frequencies"]
    if "poles" in case:
        assert_roots(fit.poles, complex_values(case["poles"]), case["rtol"])
        misfit = complex_values(case["fitted_response"]) - complex_values(case["response"])
        assert fit.error == pytest.approx(np.linalg.norm(misfit) / np.linalg.norm(case["response"]))


@pytest.mark.parametrize("name", ["table_1", "table_2"])
def test_degrees_and_corners_are_found_as_in_the_paper(name):
    case = CASES[name]
    data = data_of(case)
    fit = rv.fit_frequency(data, method="corner")
    assert (len(fit.system.num[0][0]) - 1, fit.order) == (
        case["numerator_degree"],
        case["denominator_degree"],
    )
    assert fit.stable
    assert fit.error < 3 * fit_as_published(case).error
    for order in (None, fit.order):
        fit = rv.fit_frequency(data, order, "corner", omega=case["corner_frequencies"])
        assert_coefficients(fit, case["numerator"], case["denominator"], case["rtol"])


@pytest.mark.parametrize("name", ["table_1", "table_2"])
def test_the_default_is_closer_than_the_paper(name):
    case = CASES[name]
    fit = rv.fit_frequency(data_of(case), case["denominator_degree"])
    assert fit.error < fit_as_published(case).error


@pytest.mark.parametrize("method", ["corner", "two_stage"])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("num", "den"),
    [
        ([3], [0.5, 1]),
        ([2, 5], [0.1, 1, 0]),
        ([1, 1], [0.01, 0.1, 1, 0, 0]),
        ([-1, 1], [1, 1]),
        ([0.5, 0.2, 1, 4], np.polymul([0.04, 0.02, 1], [3, 1, 1])),
    ],
)
def test_structure_and_integrators_are_read_off_the_slopes(method, unit, num, den):
    omega = np.logspace(-2, 3, 101)
    fit = rv.fit_frequency((omega * unit, sampled(num, den, omega).response), method=method)
    assert_roots(fit.poles / unit, np.roots(den), 1e-7)
    assert fit.error < 1e-8
    assert fit.stable == (den[-1] != 0)


def test_two_stages():
    case = CASES["two_stage_real_then_imaginary"]
    for frequencies, numerator in [
        ([0, 1.9, 3.2], case["numerator"]),
        ([0, 3.2, 1.9], case["numerator_if_imaginary_stage_at_1_9"]),
    ]:
        with pytest.warns(rv.AccuracyWarning, match="misses the data"):
            fit = fit_as_published(case, "two_stage", frequencies)
        assert_coefficients(fit, numerator, case["denominator"], case["rtol"])


def test_summed_equations_can_be_singular_where_the_default_is_not():
    case = CASES["counterexample_singular_on_exact_data"]
    with pytest.raises(rv.SingularError, match="other frequencies"):
        fit_as_published(case)
    assert_roots(rv.fit_frequency(data_of(case), 1).poles, np.roots(case["denominator"]), 1e-12)


def test_an_unstable_fit_says_so():
    case = CASES["counterexample_unstable_fit"]
    with pytest.warns(rv.AccuracyWarning, match="cannot keep the poles stable"):
        fit_as_published(case)
    with pytest.warns(rv.AccuracyWarning, match="misses the data"):
        fit = fit_as_published(case, stable=False)
    assert_coefficients(fit, case["numerator"], case["denominator"], case["rtol"])
    assert not fit.stable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 9}, "frequencies, but there are 13"),
        ({"order": 2, "num_degree": 1, "omega": [1, 2]}, "need 4 frequencies"),
        ({"omega": [0.5, 2.1]}, "2.1 is not: the nearest is 2"),
        ({"omega": []}, "but there are 0"),
        ({"weights": "relative"}, "no use for weights"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(rv.InputError, match=message):
        rv.fit_frequency(data_of(CASES["table_1"]), method="corner", **options)


def test_only_one_continuous_channel():
    for data in (rv.FrequencyData([1, 2], np.ones((2, 2))), rv.FrequencyData([1, 2], [1, 2], 0.1)):
        with pytest.raises(rv.InputError, match="one continuous channel"):
            rv.fit_frequency(data, method="two_stage")
