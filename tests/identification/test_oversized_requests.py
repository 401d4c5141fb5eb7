import os
import subprocess
import sys

import numpy as np
import pytest

import resolvent as rv

# These run in one process, since the cap on its memory would outlive a test.
CALLS = [
    "r.identify(u, y, 1, 20_000)",
    "r.identify(u, y, 1, horizon=20_000)",
    "r.fit_frequency(data, 40_000)",
    "r.fit_frequency(data, 40_000, 'corner')",
    "r.fit_frequency(data, method='two_stage', integrators=10**9)",
    "r.fit_difference_equation(u, y, 1, 20_000)",
    "r.fit_difference_equation(u, y, 1, 1, input_order=20_000)",
    "r.fit_difference_equation(u[:9000], y[:9000], 1, 1, delays=8000)",
    "r.fit_differential_equation(u, y, 1, 100)",
    "r.match_dominant_data(margins[:1], 0, 10**5, 10**5 - 1)",
    "r.dominant_data_start(margins, 10**10, integrators=1)",
    "r.design_compensator(([1], [1, 1]), ([1], [1, 2, 1]), (300, 300))",
    "r.time_varying.parameter_matrix(sympy.sympify('exp(tau - t)'), 20_000)",
    "r.time_varying.order(lambda k, j: np.eye(100), (0, 400), discrete=True)",
]

SCRIPT = """
import resource, sys, warnings, numpy as np, scipy.signal, sympy, resolvent as r
warnings.simplefilter("ignore")
u, y = np.random.default_rng(0).normal(size=(2, 200_000))
omega = np.geomspace(0.01, 100, 100_000)
data = r.FrequencyData(omega, 1 / (1j * omega + 1))
margins = [r.Condition.phase_margin(45, omega=1), r.Condition.gain_margin(3, omega=3)]
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, resource.RLIM_INFINITY))
for call in sys.argv[1:]:
    try:
        eval(call)
    except r.TooLargeError:
        print(call)
"""


def test_sizes_beyond_a_memory_cap_are_refused():
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT, *CALLS],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert result.stdout.splitlines() == CALLS, result.stderr


def test_derivatives_beyond_the_range_of_float64_are_refused():
    u, y = np.random.default_rng(0).normal(size=(2, 2000))
    with pytest.raises(rv.InputError, match="derivative 200 is out of range"):
        rv.fit_differential_equation(u, y, 1, 200)
