"""Every public function refuses every kind of bad argument, and leaves its arguments untouched."""

import copy
import inspect
import warnings
from operator import attrgetter

import numpy as np
import pytest

import resolvent as r
from build_reference import call_form, members, public_objects
from public_calls import LAG, SAMPLED, calls

# What looks spoiled but is meant to work, as "parameter" or "function.parameter".
ACCEPTED = {
    "complex": {
        *("coeffs", "s", "inertia.poly", "block_schwarz.poly", "FrequencyData.response"),
        *("Condition.response.value", "Waveform.modes", "Waveform.amplitudes"),
    },
    "empty": {"s", "freqresp.omega", "ZeroPoleGain.zeros", "ZeroPoleGain.poles"},
    "more axes": {"ZeroPoleGain.gain", "PartialFractions.residues"},
    "ragged": {"PartialFractions.residues"},
    "text": {"labels"},
}


def public_callables():
    for name, value in public_objects():
        if call_form(name, value) != name:
            yield name
        if inspect.isclass(value):
            yield from (f"{name}.{k}" for k, member in members(value) if inspect.ismethod(member))


def with_last(values, entry):
    changed = np.array(values, dtype=np.result_type(values, entry))
    changed.flat[-1] = entry
    return changed


def spoiled(value):
    """Bad values in the place of `value`, which is None for an argument that is left out."""
    bad = {"text": "no", "object": object(), "NaN": np.nan, "inf": np.inf, "ragged": [[1, 2], [3]]}
    if isinstance(value, np.ndarray):
        bad |= {
            "NaN": with_last(value, np.nan),
            "inf": with_last(value, -np.inf),
            "complex": with_last(value, 1 + 1j),
            "text": value.astype(str),
            "empty": value[:0],
            "more axes": np.broadcast_to(value[..., None, None, None], (*value.shape, 2, 3, 2)),
            "None": with_last(value.astype(object), None),
        }
        if value.ndim > 1 and value.shape != value.T.shape:
            bad["transposed"] = value.T
    elif isinstance(value, int):
        bad |= {"fraction": 1.5, "negative": -1, "huge": 10**30}
    elif isinstance(value, float):
        bad |= {"complex": 1 + 1j, "empty": [], "more axes": np.ones((2, 3))}
    elif hasattr(value, "to_scipy"):
        bad |= {"None": None, "NaN inside": ([1], [1, np.nan]), "complex inside": (1j, 1, 1, 0)}
    return bad


def outcome(function, arguments):
    """None if the call is refused as it should be, else what happened."""
    arrays = {k: copy.deepcopy(v) for k, v in arguments.items() if isinstance(v, np.ndarray)}
    keywords = dict(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", r.AccuracyWarning)
            function(*([keywords.pop("*")] if "*" in keywords else []), **keywords)
    except r.ResolventError:
        result = None
    except Exception as error:
        result = repr(error)
    else:
        result = "accepted"
    for name, before in arrays.items():
        np.testing.assert_array_equal(arguments[name], before)
        assert arguments[name].flags.writeable or arguments[name].base is not None, name
    return result


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    from matplotlib import pyplot

    yield calls(tmp_path_factory.mktemp("files"))
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore:More than 20 figures")
@pytest.mark.parametrize("name", list(public_callables()))
def test_each_argument_is_checked(table, name):
    function, valid = attrgetter(name)(r), table[name]
    assert outcome(function, valid) == "accepted"
    faults = []
    for parameter in inspect.signature(function).parameters.values():
        key = "*" if parameter.kind is parameter.VAR_POSITIONAL else parameter.name
        for kind, bad in spoiled(valid.get(key)).items():
            if not {key, f"{name}.{key}"} & ACCEPTED.get(kind, set()):
                found = outcome(function, {**valid, key: bad})
                faults += [f"{key}, {kind}: {found}"] if found else []
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "call",
    [
        lambda: LAG + SAMPLED,
        lambda: SAMPLED * r.StateSpace(0.5, 1, 1, dt=0.2),
        lambda: r.feedback(LAG, SAMPLED),
        lambda: r.simulate(SAMPLED, [1, 1], 0.2),
        lambda: r.Stepper(SAMPLED, 0.2),
        lambda: r.validate(SAMPLED, np.ones(9), np.ones(9), 0.2),
        lambda: r.design_compensator(LAG, SAMPLED, series=(["k"], [1])),
        lambda: r.follow_model(lambda v: (-1, v[0], 1, 0), SAMPLED, [1]),
        lambda: r.necessary_conditions(LAG, transfer=SAMPLED),
        lambda: r.fit_state_equation(*(r.FrequencyData([1, 2], [1, 1j], dt) for dt in (None, 1))),
    ],
)
def test_mixed_sampling_periods(call):
    with pytest.raises(r.InputError, match=r"period|time base|continuous|dt"):
        call()
