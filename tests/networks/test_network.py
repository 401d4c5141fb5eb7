import pickle
import shutil
import subprocess

import numpy as np
import pytest

import resolvent as rv
from circuits import as_roots, ladder_polynomials, nodal_impedance, random_ladder
from oracles import exact_ratio

RESISTANCES, TIME_CONSTANTS = [0.012, 0.05, 0.11, 0.23], [2e-6, 4e-4, 0.03, 90.0]
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def run_ngspice(networks, folder, low, high, options=".options noopac"):
    """The points s, and the voltage across each network for a current of 1 A."""
    lines = ["impedances", options]
    for k, network in enumerate(networks):
        lines += [network.to_spice(f"z{k}"), f"X{k} a{k} 0 z{k}", f"I{k} 0 a{k} dc 0 ac 1"]
    probes = " ".join(f"v(a{k})" for k in range(len(networks)))
    lines += [".control", "set numdgt=16", f"ac dec 7 {low} {high}", f"wrdata out.txt {probes}"]
    (folder / "deck.cir").write_text("\n".join([*lines, "quit", ".endc", ".end", ""]))
    command = ["ngspice", "-b", "-n", "deck.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)
    table = np.loadtxt(folder / "out.txt")
    return 2j * np.pi * table[:, 0], (table[:, 1::3] + 1j * table[:, 2::3]).T


@needs_ngspice
@pytest.mark.parametrize("kind", ["LC", "RC", "RL"])
@pytest.mark.parametrize("series_first", [False, True])
def test_ngspice_finds_the_impedance(kind, series_first, tmp_path):
    # The two endings include ports that are open and that are shorted at zero frequency.
    count = (20 if kind == "LC" else 40) + (kind != "LC" and not series_first)
    ladder = random_ladder(kind, 1, count, np.random.default_rng(3), series_first, spread=1.2)
    num, den = ladder_polynomials(ladder)
    Z = as_roots(num, den)
    networks = [f(Z, form) for f in (rv.foster, rv.cauer_ladder) for form in (1, 2)]
    for options in (".options noopac", ""):
        points, voltages = run_ngspice(networks, tmp_path, 1e6, 1e11, options)
        expected = exact_ratio(num, den, points)
        assert len(points) > 30
        for found in voltages:
            np.testing.assert_allclose(found, expected, rtol=1e-6)


def data_sheet(points):
    return (RESISTANCES / (1 + np.outer(points, TIME_CONSTANTS))).sum(axis=1)


@needs_ngspice
def test_ngspice_finds_the_thermal_impedance(tmp_path):
    ladder = rv.cauer_ladder(rv.Network.thermal_foster(RESISTANCES, TIME_CONSTANTS))
    points, (found,) = run_ngspice([ladder], tmp_path, 1e-5, 1e7)
    np.testing.assert_allclose(found, data_sheet(points), rtol=1e-6)


def test_thermal_conversion_there_and_back():
    ladder = rv.cauer_ladder(rv.Network.thermal_foster(RESISTANCES, TIME_CONSTANTS))
    points = 1j * np.logspace(-4, 7, 12)
    np.testing.assert_allclose(nodal_impedance(ladder, points), data_sheet(points), rtol=1e-14)
    assert [element.unit for element in ladder.elements] == ["J/K", "K/W"] * 4

    C, R = np.reshape([element.value for element in ladder.elements], (4, 2)).T
    cells = rv.foster(rv.Network.thermal_cauer(R, C))
    R, C = np.reshape([element.value for element in cells.elements], (4, 2))[::-1].T
    np.testing.assert_allclose([R, R * C], [RESISTANCES, TIME_CONSTANTS], rtol=1e-14)


def test_equal_time_constants_merge():
    ladder = rv.cauer_ladder(rv.Network.thermal_foster([0.1, 0.3], [0.2, 0.2]))
    assert [element.value for element in ladder.elements] == pytest.approx([0.5, 0.4])


@pytest.mark.parametrize(
    ("resistances", "others", "message"),
    [
        ([], [], "empty"),
        ([1, 2], [1], "one of each"),
        ([1, 0], [1, 2], "resistances must be positive"),
        ([1], [np.nan], "finite"),
        (["1"], [1], "numbers only"),
        ([1e-320], [1], "range of float64"),
    ],
)
def test_bad_thermal_data(resistances, others, message):
    for build in (rv.Network.thermal_foster, rv.Network.thermal_cauer):
        with pytest.raises(rv.InputError, match=message):
            build(resistances, others)


@pytest.mark.parametrize(
    "name",
    ["", "a b", "a\n", "a\n.end", "a;b", "1a", "a=1", "{a}", "é", "a\0", "GND", "a" * 65, 7, None],
)
def test_only_a_plain_word_names_a_subcircuit(name):
    with pytest.raises(rv.InputError, match="name"):
        rv.foster(([1], [1, 1])).to_spice(name)


def test_netlist_keeps_every_bit():
    network = rv.foster(([1e9 / 3, 0], [1, 0, 7e18]), 2)
    _, first, *cards, last = network.to_spice("Tank_1").splitlines()
    assert (first, last) == (".subckt Tank_1 p n", ".ends Tank_1")
    assert [(name, (a, b), float(v)) for name, a, b, v in map(str.split, cards)] == [
        (element.name, element.nodes, element.value) for element in network.elements
    ]


def test_table_has_units_and_prefixes():
    rows = str(rv.foster(([999.9999999e-9, 2.2e6], [1]))).splitlines()
    assert [row.split()[-2:] for row in rows[2:]] == [["1", "uH"], ["2.2", "Mohm"]]
    assert str(rv.foster(([1], [1e-20, 0]))).endswith("1e-20 F")


def test_network_is_immutable_and_pickles():
    network = rv.cauer_ladder(([1, 3], [1, 1]), 2)
    copy = pickle.loads(pickle.dumps(network))
    assert copy.elements == network.elements
    assert copy.system.zeros.tolist() == [-3]
    with pytest.raises(AttributeError):
        network.elements = ()


def test_an_element_is_a_record_that_compares_by_value():
    first, second = rv.foster(([1, 3], [1, 1])).elements[:2]
    assert len({first, second, pickle.loads(pickle.dumps(first))}) == 2
    assert not isinstance(first, tuple)
    with pytest.raises(AttributeError):
        first.value = 2
