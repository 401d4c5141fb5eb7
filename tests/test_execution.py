"""Instruction sets, threads and interruption."""

import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import resolvent
from builders import heat_rod, random_system, rotate
from resolvent._core import available_instruction_sets

SYSTEM = random_system(40, 3, 2)
NOISE = np.random.default_rng(0).normal(size=(150_000, 2))
OMEGA = np.logspace(-2, 4, 20_003)

KERNELS = {
    "modal": lambda **kw: resolvent.freqresp(SYSTEM, OMEGA, **kw),
    "hand-over": lambda **kw: resolvent.freqresp((*rotate(*heat_rod(30)[:3]), 0), OMEGA[::9], **kw),
    "horner": lambda **kw: resolvent.freqresp((NOISE[:40, 0], NOISE[:41, 1]), OMEGA, **kw),
    "simulate": lambda **kw: resolvent.simulate(SYSTEM, NOISE, 0.01, states=True, **kw).x,
    "block_pulse": lambda **kw: resolvent.block_pulse(SYSTEM, NOISE, 0.01, **kw).y,
    "step": lambda **kw: resolvent.step(SYSTEM, 0.01, 100_000, **kw).y,
    "ho_kalman": lambda **kw: resolvent.ho_kalman(NOISE[:12_000, None], 6, dt=1, **kw).system.A,
    "routh": lambda **kw: resolvent.matrix_routh(NOISE.reshape(-1, 6, 2, 2), **kw).quotients,
}


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("name", KERNELS)
def test_bits_do_not_depend_on_the_thread_count(name):
    expected = KERNELS[name](threads=1)
    for threads in (2, 5):
        np.testing.assert_array_equal(KERNELS[name](threads=threads), expected)


def run_python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("name", available_instruction_sets())
def test_environment_chooses_the_module(name):
    code = "import resolvent as r; print(r.instruction_set(), r._core.kernels.__name__)"
    chosen, module = run_python(code, RESOLVENT_ISA=name).stdout.split()
    assert chosen == name
    assert module.endswith(name.replace("-", "_"))


def test_unknown_instruction_set_is_refused():
    assert "choose from baseline" in run_python("import resolvent", RESOLVENT_ISA="z80").stderr


def test_import_leaves_scipy_alone():
    assert run_python("import sys, resolvent; print('scipy' in sys.modules)").stdout == "False\n"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_signal_stops_a_long_call(threads):
    plan = resolvent.SweepPlan(random_system(120), method="direct")
    out = np.zeros((200_000, 1, 1), complex)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            plan(np.ones(len(out)), threads=threads, out=out)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert out[-1] == 0


def test_python_threads_share_a_plan():
    # The Jordan block sends points to the Hessenberg form, which is built on first use.
    system = (*rotate(np.eye(30, k=1) - np.eye(30), np.ones((30, 1)), np.ones((1, 30))), 0)
    parts = [OMEGA[k::64] for k in range(64)]
    expected = list(map(resolvent.SweepPlan(system), parts))
    with ThreadPoolExecutor(16) as pool:
        for found, wanted in zip(
            pool.map(resolvent.SweepPlan(system), parts), expected, strict=True
        ):
            np.testing.assert_array_equal(found, wanted)


def test_kernels_run_after_fork():
    code = """
import os, signal, numpy as np, resolvent as r
plan, omega = r.SweepPlan((-np.diag(np.arange(1, 99)), np.ones(98), np.ones(98), 0)), np.arange(1e5)
before = plan(omega, threads=2)
if os.fork() == 0:
    signal.alarm(60)
    os._exit(7 if np.array_equal(plan(omega, threads=2), before) else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert run_python(code).stdout == "7\n"


def test_a_fork_during_the_first_call_of_a_plan_leaves_it_usable():
    code = """
import os, signal, threading, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np, resolvent as r
Q, ones = np.linalg.qr(np.random.default_rng(0).normal(size=(300, 300)))[0], np.ones(300)
model = Q @ (np.eye(300, k=1) - 2 * np.eye(300)) @ Q.T, ones, ones, 0
plan, expected = r.SweepPlan(model), r.SweepPlan(model)(ones)
threading.Thread(target=plan, args=(ones,)).start()
time.sleep(0.002)
if os.fork() == 0:
    signal.alarm(60)
    os._exit(7 if np.array_equal(plan(ones), expected) else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert run_python(code).stdout == "7\n"


def test_results_beyond_a_memory_cap_are_refused():
    code = """
import resource, numpy as np, scipy.sparse, resolvent as r
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, resource.RLIM_INFINITY))
lags, wide = r.StateSpace(-np.eye(100), np.eye(100), np.eye(100)), np.ones(10**6)
for call in (
    lambda: r.freqresp(lags, wide),
    lambda: r.simulate(lags[:, 0], wide, 1, states=True),
    lambda: r.step(lags, 1, 10**5),
    lambda: r.markov_parameters(lags, 10**5),
    lambda: r.moments(lags, 10**5),
    lambda: r.StateSpace(scipy.sparse.identity(10**6), wide, wide),
    lambda: r.matrix_routh(np.broadcast_to(1.0, (10**8, 3, 1, 1))),
    lambda: r.ho_kalman(wide, 1000, dt=1),
    lambda: r.StateSpace(-1, wide[None], wide[:, None]),
    lambda: r.state_space(([1], wide)),
    lambda: r.state_space(r.ZeroPoleGain([], -wide, 1)),
    lambda: r.state_space(r.MatrixFraction([1], wide)),
    lambda: r.poles(([1], wide)),
    lambda: r.poles(r.ZeroPoleGain(wide, -wide, 1)),
    lambda: r.MatrixPolynomial(wide).roots(),
    lambda: r.StateSpace(-1, 1, wide[:, None]) * r.StateSpace(-1, wide[None], 1),
):
    try:
        call()
    except r.TooLargeError:
        print("refused")
print(r.freqresp(lags, [0]).sum().real)
"""
    result = run_python(code, OPENBLAS_NUM_THREADS="1")
    assert result.stdout == "refused\n" * 16 + "100.0\n", result.stderr


def test_calls_in_other_threads_mute_no_warning():
    """`margins` holds back the warnings of its own steps, but must leave everyone else's alone."""
    loop, integrator = random_system(12, 1, 1), resolvent.TransferMatrix([1], [1, 0])
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(3) as pool:
        warnings.simplefilter("always")
        busy = [pool.submit(resolvent.margins, loop) for _ in range(40)]
        calls = 0
        while not calls or not busy[-1].done():
            resolvent.freqresp(integrator, [0.0])
            calls += 1
    assert sum("pole" in str(warning.message) for warning in caught) == calls
