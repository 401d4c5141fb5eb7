import pickle
import re
import sys

import numpy as np
import pytest

import resolvent as rv
from builders import data_file
from resolvent.io import _text_files

HERTZ = np.array([10, 1000, 12500.5])
DB, DEGREES = np.array([-1.5, -2.5, -20.125]), np.array([-3.25, -30.5, -80.75])
RESPONSE = 10 ** (DB / 20) * np.exp(1j * np.radians(DEGREES))
HEADER = "Frequency (Hz),Gain (dB),Phase (°)\n"
ROWS = "10,-1.5,-3.25\n1000,-2.5,-30.5\n12500.5,-20.125,-80.75\n"
CLEAN = HEADER + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="sweep.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return rv.load_frequency_data(tmp_path / name, **options)

    return write_and_load


def table(header, *columns, form="{}", separator=","):
    rows = (separator.join(map(form.format, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


def assert_read(data, *traces):
    np.testing.assert_allclose(data.omega, 2 * np.pi * HERTZ, rtol=1e-14)
    expected = np.stack(traces or [RESPONSE], axis=1)[..., None]
    assert data.response.shape == expected.shape
    np.testing.assert_allclose(data.response, expected, rtol=1e-13)


def spice(db):
    return "".join(f"{f:e}\t({a:e}dB,{b:e}°)\n" for f, a, b in zip(HERTZ, db, DEGREES, strict=True))


RE, IM, SIZE = RESPONSE.real, RESPONSE.imag, abs(RESPONSE)
SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "old line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank rows": CLEAN.replace("\n", "\r\n,,\n  \n"),
    "preamble": "Frequency response\nPoints,3\nRange,-86dB,-46dB\n2024\n\n" + CLEAN + "End\n",
    "padded preamble": "Phase and frequency,,\nRun,7,\n" + CLEAN,
    "comments": "# " + HEADER + ROWS.replace("\n", "\n# 1,2,3\n"),
    "decimal commas": "sep=;\n" + GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", "  "),
    "commas in one column": CLEAN.replace(",", ";").replace("12500.5", "12500,5"),
    "thousands points": GERMAN.replace("1000", "1.000").replace("12500", "12.500"),
    "thousands spaces": GERMAN.replace("12500", "12\u202f500"),
    "thousands commas": CLEAN.replace("12500.5", '"12,500.5"').replace("1000", '"1,000"'),
    "spaces": CLEAN.replace(",", " "),
    "quoted cells": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "quoted lines": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "markdown": "|" + (HEADER + "--,--,--\n" + ROWS).replace(",", " | ").replace("\n", " |\n|"),
    "stray separators": CLEAN.replace("\n", ",\n"),
    "remarks": CLEAN.replace("\n", ",\n").replace(",\n", ",note\n", 2),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "row of units": "Sweep,Trace,\nFreq,Gain,Phase\n[Hz],[dB],[deg]\n" + ROWS,
    "only units": "Hz,dB,deg\n" + ROWS,
    "units in cells": "10 Hz,-1.5dB,-3.25°\n1 kHz,-2.5dB,-30.5°\n12.5005 kHz,-20.125dB,-80.75°\n",
    "repeated header": CLEAN.replace("1000", HEADER + "1000"),
    "other table first": "Time (s),Volts\n0,1\n1,2\n2,2\n3,2\n" + CLEAN,
    "descending": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "joined words": "FreqHz,GaindB,PhaseDeg\n" + ROWS,
    "kilohertz": table("PHASE_DEG,F_KHZ,MAG_DB", DEGREES, HERTZ / 1e3, DB),
    "spaced prefix": table("Frequency (K Hz),Gain (D B),Phase (Deg)", HERTZ / 1e3, DB, DEGREES),
    "millihertz": table("f/mHz,|H|,arg H (rad)", HERTZ * 1e3, SIZE, np.radians(DEGREES)),
    "megahertz": table("FreqMHz,ReS11,ImS11", HERTZ / 1e6, RE, IM),
    "angular": table("Frequency [rad/sec],Real,Imaginary", 2 * np.pi * HERTZ, RE, IM),
    "omega": table("omega,re,im", 2 * np.pi * HERTZ, RE, IM, form="{:.17E}"),
    "negated": table("freq/Hz,Re(Z)/Ohm,-Im(Z)/mOhm", HERTZ, RE, -1e3 * IM),
    "dash for a minus": table("Hz,Z',\u2010Z''", HERTZ, RE, -IM),
    "prefixes": table("Hz,Re (GOhm),Im (milliohm)", HERTZ, RE / 1e9, IM * 1e3),
    "picoamperes": table("Hz,Re (pA),Im (nA)", HERTZ, RE * 1e12, IM * 1e9),
    "bare amperes": table("Hz,Real part (A),Imag (mA)", HERTZ, RE, IM * 1e3),
    "one unknown unit": table("Hz,Re (mm),Im [mm]", HERTZ, RE, IM),
    "siemens": table("Hz,Re Y (mS),Im Y (µS)", HERTZ, RE * 1e3, IM * 1e6),
    "quotients": table("Hz,Re (V/mA),Im (mV/V)", HERTZ, RE / 1e3, IM * 1e3),
    "reciprocals": table("Hz,Re (1/kOhm),Im/V/kV", HERTZ, RE * 1e3, IM * 1e3),
    "squares in units": table("Hz,Real (m/s²/N),Imag (m/s^2/N)", HERTZ, RE, IM),
    "angle as the output": table("Hz,Magnitude (rad/Nm),Phase (mdeg)", HERTZ, SIZE, DEGREES * 1e3),
    "reference level": "Hz,Level (dB re 20 µPa),deg\n" + ROWS,
    "decibels of power": "Freq (Hz),Magnitude,Phase (deg)\n,dBm,\n" + ROWS,
    "primes": table("Freq(Hz),Z'(a),Z''(b),Temp (°C)", HERTZ, RE, IM, DB),
    "both forms": table(
        "Freq (Hz),Zreal,Zimag,Zmod,Zphz (°)", HERTZ, RE, IM, SIZE.round(3), DEGREES
    ),
    "spare magnitude": table("f (Hz),Gain (Real),Gain (Imag),Gain (dB)", HERTZ, RE, IM, DB),
    "complex cells": table("f (Hz),H", HERTZ, RESPONSE),
    "spice": ("Freq.\tV(out)\nStep Information: R=1K\n" + spice(DB)).encode("latin-1"),
    "spice, cartesian": table(
        "Freq.\tV(out)", HERTZ, [f"{h.real},{h.imag}" for h in RESPONSE], separator="\t"
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_response(load, name):
    assert_read(load(SAME[name]))


def test_traces_become_outputs(load):
    header = "f (Hz),CH2 Gain (dB),CH3 Gain (dB),CH3 Phase (deg),CH2 Phase (deg),CH4 Re,CH4 Im"
    data = load(table(header, HERTZ, DB, DB + 20, -DEGREES, DEGREES, IM, RE))
    assert_read(data, RESPONSE, 10 * RESPONSE.conj(), 1j * RESPONSE.conj())
    steps = f"Freq.\tV(out)\nStep Information: 1\n{spice(DB)}Step Information: 2\n{spice(DB + 20)}"
    assert_read(load(steps), RESPONSE, 10 * RESPONSE)


@pytest.mark.parametrize(
    ("content", "message", "columns"),
    [
        (table("", HERTZ, RE, IM), "no header.*Hz, real and imaginary", ["Hz", "real", "imag"]),
        ("Frequency,dB,deg\n" + ROWS, "taken as Hz", {"Frequency": "Hz"}),
        ("Hz,dB,Phase\n" + ROWS, "taken as degrees", {2: "deg"}),
        (table("f_mhz,re,im", HERTZ / 1e6, RE, IM), "MHz, not mHz", {"f_mhz": "MHz"}),
        (table("Hz,re,im,Drive amplitude", HERTZ, RE, IM, HERTZ), "skipped", {3: None}),
    ],
)
def test_an_assumption_is_announced_until_columns_settles_it(load, content, message, columns):
    with pytest.warns(rv.AccuracyWarning, match=f"sweep.csv: .*{message}.*columns"):
        assert_read(load(content))
    assert_read(load(content, columns=columns))


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (ROWS, "cannot be told apart.*columns=", {"columns": ["Hz", "dB", "deg"]}),
        ("a,b,c\n" + ROWS, "'a', 'b', 'c' is known as freq", {"columns": ["Hz", "dB", "deg"]}),
        ("Hz,Gain,deg\n" + ROWS, "columns={'Gain': 'dB'}", {"columns": {"Gain": "dB"}}),
        ("Hz,Magnitude,deg\n" + ROWS, "no known unit", {"columns": {"magnitude": "dB"}}),
        ("Frequency (rpm),dB,deg\n" + ROWS, "no known unit", {"columns": {"Frequency": "Hz"}}),
        ("f (10^3 Hz),dB,deg\n" + ROWS, "no known unit", {"columns": {0: "Hz"}}),
        ("f (Hz x 1000),dB,deg\n" + ROWS, "no known unit", {"columns": {0: "Hz"}}),
        ("f (k.Hz),dB,deg\n" + ROWS, "no known unit", {"columns": {0: "Hz"}}),
        ("Hz,dB,Phase (rad/pi)\n" + ROWS, "no known unit", {"columns": {2: "deg"}}),
        (re.sub(r"(?m)^([0-9.]+)", r"\1Meg", CLEAN), "unknown unit", {"columns": {0: "Hz"}}),
        ("# GHz S DB R 50\n" + ROWS, "Touchstone", {"columns": ["Hz", "dB", "deg"]}),
        *(
            (table(f"Hz,Re,{name}", HERTZ, RE, -IM), "may be negated", {"columns": {2: "-imag"}})
            for name in ("Cell 1: -Im(Z)", "Im(-Z)", "z_imag_neg")
        ),
        (table("Hz,Mag (Np),deg", HERTZ, SIZE, DEGREES), "no known", {"columns": {1: "magnitude"}}),
        *(
            (
                table(f"Hz,{names}", HERTZ, RE, IM),
                "different units",
                {"columns": {1: "real", 2: "imag"}},
            )
            for names in (
                "Re (mm),Im (m)",
                "Re [mPa],Im [MPa]",
                "re_mm,im_m",
                "Re(Z)/Ohm cm2,Im(Z)/Ohm mm2",
                "Re (mV/m),Im (V/mm)",
                "Real (mrad),Imag (rad)",
                "Re(Z) (kOhm),Im(Z)",
            )
        ),
        ("log f (Hz),dB,deg\n" + ROWS, "no known unit", {"columns": {0: "Hz"}}),
        (table("Hz,Loss (dB),deg", HERTZ, -DB, DEGREES), "no partner", {"columns": {1: "-dB"}}),
        (table("Hz,dB,Phase", HERTZ, DB, np.radians(DEGREES)), "'rad'", {"columns": {2: "rad"}}),
        (GERMAN.replace("1000", "1.000"), "thousands: give decimal=", {"decimal": ","}),
        ("Hz,re,im\n1,2,3\n2,3,4\n" + CLEAN, "table=0 for line 2, or table=1", {"table": 1}),
        (CLEAN.encode("utf-32-be"), "give encoding", {"encoding": "utf-32-be"}),
        (
            table("Hz,Z re,Z im,Z mod,Z phase (deg)", HERTZ, RE, -IM, SIZE, DEGREES),
            "contradict",
            {"columns": {"Z im": "-imag"}},
        ),
    ],
)
def test_what_cannot_be_told_names_the_option_that_settles_it(load, content, message, options):
    with pytest.raises(rv.FileError, match=f"sweep.csv: .*{message}"):
        load(content)
    assert_read(load(content, **options))


FIXED = table("Hz,re,im", range(1, 12), range(11), range(11), form="{:.4e}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no table"),
        (CLEAN[:-16], "line 4 has 1 cells where the others have 3: the file is cut short"),
        (FIXED[:-5], "line 12 ends within a number"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (CLEAN.replace("-2.5", "NaN"), r"line 3 has 'NaN'.*'Gain \(dB\)'"),
        (CLEAN.replace("-2.5", ""), "line 3 has no value"),
        (CLEAN.replace("10,", "#DIV/0!,"), "line 2 has '#DIV/0!'"),
        (CLEAN.replace("10,-1.5", "n/a,n/a"), "line 2 has 'n/a'"),
        (CLEAN.replace("1000,-2.5,-30.5", "n/a,n/a,n/a"), "line 3 interrupts"),
        (CLEAN + "nan,nan,nan\n", "line 5 has 'nan'"),
        (CLEAN.replace("-30.5", "9.91E+37"), "line 3 has '9.91E.37'.*overload"),
        (CLEAN + "Mean,-8,-38\n", "line 5 has 'Mean'"),
        (CLEAN.replace("1000", "1k"), "line 3 has '1k'"),
        (CLEAN.replace("-2.5", "-2,5"), "line 3 has 4 cells"),
        (
            CLEAN.replace(".", ",").replace("10,", "10,0,").replace("00,-", "00,0,-"),
            "line 1 do not",
        ),
        (CLEAN.replace("-2.5", "1e9"), "overflows"),
        (b"PK\x03\x04" + bytes(30), "workbook.*CSV"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (pickle.dumps(HERTZ), "binary"),
        ("<!DOCTYPE html>\n1,2,3\n", "HTML"),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_damaged_and_foreign_files_are_named_with_the_cause(load, content, message):
    with pytest.raises(rv.FileError, match=f"sweep.csv: .*{message}"):
        load(content)


@pytest.mark.filterwarnings("ignore::resolvent.AccuracyWarning")
def test_mangled_files_are_read_or_refused_but_never_crash(load):
    rng, outcomes = np.random.default_rng(0), set()
    for content in list(SAME.values()) * 6:
        mangled = bytearray(content.encode() if isinstance(content, str) else content)
        for place in rng.integers(len(mangled), size=3):
            mangled[place : place + rng.integers(4)] = [rng.choice(list(b'0,.;"(e-\n\t #\xb0'))]
        try:
            outcomes.add(type(load(bytes(mangled))))
        except rv.FileError:
            outcomes.add(rv.FileError)
    assert outcomes == {rv.FrequencyData, rv.FileError}


def test_signs_of_missing_rows_and_of_stacked_traces(load):
    with pytest.warns(rv.AccuracyWarning, match="announces 401 points, but there are 3"):
        load("Number of Points: 401\n" + CLEAN)
    with pytest.warns(rv.AccuracyWarning, match="line 12 ends with fewer digits"):
        load(table("Hz,re,im", range(1, 12), range(11), range(11), form="{:.4f}")[:-3])
    with pytest.warns(rv.AccuracyWarning, match="line 12 ends with fewer digits"):
        load(table("Hz,re,im", *[np.arange(1, 12) / 13] * 3)[:-9])
    with pytest.warns(rv.AccuracyWarning, match="frequencies repeat"):
        load(CLEAN + ROWS)


@pytest.mark.parametrize("names", ["S11 (dB),S21 (deg)", "|Z| (dB),arg Y (deg)"])
def test_halves_of_unlike_traces_are_not_paired_in_silence(load, names):
    with pytest.warns(rv.AccuracyWarning, match="names differ"):
        load(f"Hz,{names}\n{ROWS}")


def test_paths_sizes_and_options(load, tmp_path, monkeypatch):
    with pytest.raises(rv.MissingFileError, match=r"absent\.csv"):
        rv.load_frequency_data(tmp_path / "absent.csv")
    with pytest.raises(rv.FileError, match="folder"):
        rv.load_frequency_data(tmp_path)
    with pytest.raises(rv.InputTypeError, match="path"):
        rv.load_frequency_data(3)
    for name, value in [
        ("columns", "Hz"),
        ("columns", ["Hz", "dB", "grad"]),
        ("columns", ["Hz"]),
        ("columns", {"Level": "dB"}),
        ("columns", {3: "dB"}),
        ("table", 1),
        ("decimal", ";"),
        ("encoding", "hex"),
    ]:
        with pytest.raises(rv.ResolventError, match=name):
            load(CLEAN, **{name: value})
    monkeypatch.setattr(_text_files, "SIZE_LIMIT", len(CLEAN.encode()))
    load(CLEAN)
    with pytest.raises(rv.FileError, match="exceeds the limit"):
        load(CLEAN + "\n")


TWO_PORT = "! amplifier\n# MHz S RI R 50\n1 1 0 2 0 3 0 4 0\n2 0 1.5 0 2 0 3 0 4\n"
VERSION_2 = (
    "[Version] 2.0\n# MHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Number of Frequencies] 2\n[Network Data]\n1 1 0 3 0 2 0 4 0\n2 0 1.5 0 3 0 2 0 4\n[End]\n"
)


class TestTouchstone:
    @pytest.fixture(autouse=True)
    def needs_scikit_rf(self):
        pytest.importorskip("skrf")

    @pytest.mark.parametrize(
        "content",
        [
            TWO_PORT,
            TWO_PORT.encode("utf-16"),
            "Lab 3\n" + TWO_PORT.replace(".", ",").replace("\n", "\r\n\r\n"),
            TWO_PORT.replace("MHz S RI R 50", "ri mhz"),
            TWO_PORT + "1 0.5 0.6 40 0.2\n",
            "# MHz S RI R 50\n2 0 1.5 0 2 0 3 0 4\n1 1 0 2 0\n3 0 4 0\n",
            VERSION_2,
            VERSION_2.replace("MHz S RI R 50", "RI MHz").replace(
                "[Network", "[Begin Information]\nLab 3\n[End Information]\n[Network"
            ),
        ],
        ids=["plain", "utf-16", "edited", "short options", "noise", "descending", "2.0", "notes"],
    )
    def test_two_ports(self, load, content):
        data = load(content, "amp.S2P")
        np.testing.assert_allclose(data.omega, [2e6 * np.pi, 4e6 * np.pi])
        np.testing.assert_allclose(data.response, [[[1, 3], [2, 4]], [[1.5j, 3j], [2j, 4j]]])

    @pytest.mark.parametrize(
        ("kind", "numbers"),
        [
            ("Z", "2 0 1 0 1 0 1 0"),
            ("Y", "1 0 -1 0 -1 0 2 0"),
            ("H", "1 0 -1 0 1 0 1 0"),
            ("G", ".5 0 .5 0 -.5 0 .5 0"),
        ],
    )
    def test_other_parameters_are_normalized_to_the_reference(self, load, kind, numbers):
        # 50 ohms in series, then 50 across the second port.
        data = load(f"# Hz {kind} RI R 50\n1 {numbers}\n", "pad.s2p")
        np.testing.assert_allclose(data.response, [[[0.2, 0.4], [0.4, -0.2]]], atol=1e-12)

    @pytest.mark.parametrize("half", ["Upper", "Lower"])
    @pytest.mark.parametrize("order", ["12_21", "21_12"])
    def test_one_triangle(self, load, order, half):
        head = VERSION_2.partition("[Network")[0].replace("12_21", order)
        rows = "1 1 0 7 0 4 0\n2 0 1 0 7 0 4\n"
        data = load(f"{head}[Matrix Format] {half}\n[Network Data]\n{rows}[End]\n", "a.ts")
        assert data.response.tolist() == [[[1, 7], [7, 4]], [[1j, 7j], [7j, 4j]]]

    def test_mixed_modes_are_announced(self, load):
        content = VERSION_2.replace("[Network", "[Mixed-Mode Order] C1,2 D1,2\n[Network")
        with pytest.warns(rv.AccuracyWarning, match="lower port is taken as the differential"):
            assert load(content, "a.ts").response[0].tolist() == [[4, 2], [3, 1]]

    @pytest.mark.parametrize(
        ("content", "name", "message"),
        [
            (TWO_PORT[:-9], "a.s2p", "line 4 has 4 numbers, but 2 ports need 8"),
            (TWO_PORT, "a.s1p", "suffix is wrong"),
            (TWO_PORT.replace("#", "!"), "a.s2p", "no option line"),
            (TWO_PORT.replace("1.5", "nan"), "a.s2p", "line 4 has 'nan'"),
            (TWO_PORT + TWO_PORT.replace("MHz", "GHz"), "a.s2p", "line 6 has other options"),
            (VERSION_2[:-9], "a.ts", "cut short"),
            (VERSION_2.replace("Ports] 2", "Ports] 99999"), "a.ts", "does not suit"),
            (pickle.dumps(print, protocol=0), "a.s2p", "no option line"),
        ],
    )
    def test_damaged(self, load, content, name, message):
        with pytest.raises(rv.FileError, match=f"{name}: .*{message}"):
            load(content, name)


def test_touchstone_without_scikit_rf(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    with pytest.raises(rv.FileError, match="pip install scikit-rf"):
        load(TWO_PORT, "amp.s2p")


def polar(size, degrees):
    return size * np.exp(1j * np.radians(degrees))


# The shape, and the last entry of the first row at the highest frequency, as the files print them.
MEASURED = {
    "ring_slot_measured.s1p": ((101, 1, 1), 109.999999992e9, -0.871806027248 + 0.177393311906j),
    "190ghz_tx_measured.S2P": ((801, 2, 2), 220e9, polar(1.0614387585e-2, 143.632699)),
    "bode100_gain.csv": ((401, 1, 1), 5e4, 0.000226520725475747 - 0.00464991948038653j),
    "siglent_bode_dm.csv": ((143, 1, 1), 1.2e8, polar(10 ** (-37.4154143 / 20), 160.51232)),
    "ltspice_ac_dm.txt": ((181, 1, 1), 1e9, polar(10 ** (-52.28704989657 / 20), -0.348770412082)),
    "eis_battery.csv": ((66, 1, 1), 1e4, 1.577148266048593e-02 + 1.015747456493824e-02j),
    "eis_gamry.DTA": ((72, 1, 1), 200015.6, 825.8584 - 1367.239j),
}


@pytest.mark.filterwarnings("ignore:.*eis_battery.csv. there is no header")
@pytest.mark.parametrize("name", MEASURED)
def test_files_of_real_instruments(name):
    if name.lower().endswith("p"):
        pytest.importorskip("skrf")
    shape, hertz, value = MEASURED[name]
    data = rv.load_frequency_data(data_file(f"frequency/{name}"))
    assert data.response.shape == shape
    assert data.omega[-1] == pytest.approx(2 * np.pi * hertz, rel=1e-12)
    assert data.response[-1, 0, -1] == pytest.approx(value, rel=1e-9)


def test_four_port_measurement_from_file_to_model():
    pytest.importorskip("skrf")
    data = rv.load_frequency_data(data_file("frequency/Agilent_E5071B.s4p"))
    assert data.response[0, 0, 1] == pytest.approx(polar(10 ** (-52.57496 / 20), -134.6546))
    fit = rv.fit_frequency(data, 54)
    assert fit.stable
    assert fit.error < 4.46e-3  # what scikit-rf reaches


@pytest.mark.parametrize(
    "text", ["f (Hz),R (Ohm),X (Ohm)\n1,3,4\n2,0,-1\n", "f (Hz),H\n1,(3+4j)\n2,-1j\n"]
)
def test_impedance_as_meters_and_python_write_it(tmp_path, text):
    (file := tmp_path / "z.csv").write_text(text, encoding="utf-8")
    assert rv.load_frequency_data(file).response.ravel().tolist() == [3 + 4j, -1j]


def test_the_sign_for_ohms_is_no_angular_frequency(load):
    columns = HERTZ, RESPONSE.real, -RESPONSE.imag, abs(RESPONSE)
    assert_read(load(table("Frequency (Hz),Z' (Ω),-Z'' (Ω),Z (Ω)", *columns)))
