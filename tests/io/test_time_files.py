import pickle

import numpy as np
import pytest

import resolvent as rv
from builders import data_file

ROWS = "0,1,0\n30,1,0.5\n90,-2,0.75\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, **options):
        (tmp_path / "run.csv").write_text(content, encoding="utf-8")
        return rv.load_time_data(tmp_path / "run.csv", **options)

    return write_and_load


def assert_read(record):
    np.testing.assert_allclose(record.t, [0, 30, 90], rtol=1e-15)
    assert record.u.tolist() == [[1], [1], [-2]]
    assert record.y.tolist() == [[0], [0.5], [0.75]]


@pytest.mark.parametrize(
    "content",
    [
        "t,u,y\n" + ROWS,
        "Time (s),Vin (V),Vout (V)\n" + ROWS,
        "Time in min;Input;Output in m\n0;1;0\n0,5;1;0,5\n1,5;-2;0,75\n",
        "Logger 7\n\ny1\tu1\tt\nV\tV\tms\n0.75\t-2\t9e4\n0.5\t1\t3e4\n0\t1\t0\n",
        "When,u,y\n2024-02-29 23:59:40.5,1,0\n"
        "2024-03-01 00:00:10.5,1,.5\n2024-03-01T00:01:10.5,-2,.75",
        "Clock u y\n9:59:30 1 0\n10:00:00 1 0.5\n10:01:00 -2 0.75\n",
        "time_ps,u,y\n0,1,0\n3e13,1,0.5\n9e13,-2,0.75\n",
        "time_msecs,u,y\n0,1,0\n3e4,1,0.5\n9e4,-2,0.75\n",
        "Time (milli seconds),u,y\n0,1,0\n3e4,1,0.5\n9e4,-2,0.75\n",
        ",time,u,y\n0,0,1,0\n1,30,1,0.5\n2,90,-2,0.75\n",
    ],
)
def test_records_are_read_by_their_header(load, content):
    assert_read(load(content))


@pytest.mark.parametrize("header", ["", "Time,Heater,T\n"])
def test_three_columns_are_announced_as_time_input_and_output(load, header):
    with pytest.warns(rv.AccuracyWarning, match=r"run\.csv: .*time, input and output.*columns"):
        assert_read(load(header + ROWS))
    assert_read(load(header + ROWS, columns=["s", "input", "output"]))


def test_several_channels_by_name_with_a_period(load):
    content = "Q1 (W),Q2 (W),T1,T2,Note\n1,2,3,4,cold\n5,6,7,8,\n"
    roles = {"Q1": "input", "Q2": "input", "T1": "output", 3: "output"}
    record = pickle.loads(pickle.dumps(load(content, columns=roles, dt=0.5)))
    assert (record.input_names, record.output_names) == (("Q1 (W)", "Q2 (W)"), ("T1", "T2"))
    assert np.c_[record.t, record.u, record.y].tolist() == [[0, 1, 2, 3, 4], [0.5, 5, 6, 7, 8]]
    with pytest.raises(rv.FileError, match="may be the time: give dt"):
        load(content, columns=roles)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,u,y,z\n0,1,2,3\n1,1,2,3\n", "skipped, first column 'z'"),
        ("Timestamp,u,y\n45352.41,1,2\n45352.42,1,2\n", "days of a spreadsheet"),
        *((f"Time{x},u,y\n" + ROWS, "as they stand") for x in (" (10 ms)", " (0.1 s)", "/d")),
    ],
)
def test_doubts(load, content, message):
    with pytest.warns(rv.AccuracyWarning, match=message):
        load(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,a,b,c\n0,1,2,3\n1,1,2,3\n", "known as an output.*columns="),
        ("t,u,y\n0fs,1,2\n1fs,1,2\n", "not times in a known unit"),
        ("t,valve,y\n" + ROWS, "known as an input"),
        ("t,u,y\n" + ROWS + "60,1,1\n", "turns back on line 5"),
        ("t,u,y\n" + ROWS.replace("0.5", "nan"), "line 3 has 'nan'"),
        ("t,u,y\n" + ROWS + "paused\n120,1,1\n", "line 5 interrupts"),
        ("t,u,y\n2024-02-30 10:00:00,1,1\n2024-03-01 10:00:00,1,1\n", "line 2.*not a time"),
        ("t,u,y\n01/03/2024 10:00:00,1,1\n01/03/2024 10:00:01,1,1\n", "write dates like"),
    ],
)
def test_errors_name_file_and_cause(load, content, message):
    with pytest.raises(rv.FileError, match=f"run.csv: .*{message}"):
        load(content)


def test_file_of_a_real_logger():
    path = data_file("time/tclab_step_test.csv")
    record = rv.load_time_data(path, columns=["s", "input", "output"])
    np.testing.assert_array_equal(
        np.c_[record.t, record.u, record.y], np.loadtxt(path, delimiter=",")
    )


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["23:59:59", "00:00:00"], [0, 1]),
        (["23:00:00", "00:00:00", "22:00:00", "01:00:00"], [0, 3600, 82800, 93600]),
        (["2024-10-27T02:59:00+02:00", "2024-10-27T02:01:00+01:00"], [0, 120]),
        (["2024-01-01 10:00:00Z", "2024-01-01 06:30:05-0330"], [0, 5]),
    ],
)
def test_clocks_pass_midnight_and_change_their_zone(tmp_path, stamps, seconds):
    rows = [f"{stamp},1,{k}" for k, stamp in enumerate(stamps)]
    (file := tmp_path / "log.csv").write_text("\n".join(["time,u,y", *rows, ""]))
    record = rv.load_time_data(file)
    assert record.t.tolist() == seconds
    assert record.y.ravel().tolist() == list(range(len(stamps)))


def test_milliseconds_since_1970_do_not_pass_for_seconds(tmp_path):
    (file := tmp_path / "log.csv").write_text("time,u,y\n1700000000000,1,2\n1700000000010,1,3\n")
    with pytest.warns(rv.AccuracyWarning, match="give their unit"):
        rv.load_time_data(file)


def test_a_column_of_dates_goes_with_the_clock(load):
    record = load("Date,Time,u,y\n2024-03-01,10:00:00,1,2\n2024-03-03,10:00:05,1,3\n")
    assert record.t.tolist() == [0, 2 * 86400 + 5]


def test_a_period_does_not_reverse_a_record_that_lists_the_newest_first(load):
    record = load("t,u,y\n9,0,3\n8,0,2\n7,0,1\n", dt=0.5)
    assert np.c_[record.t, record.y].tolist() == [[0, 1], [0.5, 2], [1, 3]]
