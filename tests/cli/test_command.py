import os
import re
import subprocess
import sys

import numpy as np
import pytest

import resolvent
from builders import data_file, random_system
from resolvent.cli import main


def errors(text):
    return [float(value) for value in re.findall(r"error .*: (\S+)$", text, re.MULTILINE)]


def test_built_in_example_runs_from_any_folder(tmp_path):
    run = subprocess.run(
        [sys.executable, "-m", "resolvent"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "300 states" in run.stdout
    assert " stable by matrix Routh" in run.stdout
    assert run.stderr == ""
    assert np.all(np.array(errors(run.stdout)) < [1e-8, 1e-5, 1e-2])


@pytest.mark.parametrize(
    ("system", "dt", "verdict"),
    [
        (random_system(9, 2, 3), 0, " stable, from"),
        (random_system(6, dt=0.1), 0.1, " stable, from"),
        (([[0.5]], [[1]], [[1]], [[0]]), 0, "unstable"),
        (([[1.5]], [[1]], [[1]], [[0]]), 1, "unstable"),
        (([[0, 1], [0, 0]], [0, 1], [1, 0], 0), 0, "marginal"),
        ((np.diag([-1e-5, -1e9]), [1e-5, 1], [1, 1], 0), 0, " stable, from"),
        (
            (
                [[0, 0, 1, 0], [0, 0, 0, 1], [-1, 1, -0.1, 0.1], [0.3, -0.3, 0.03, -0.03]],
                [0, 0, 1, 0],
                [0, 1, 0, 0],
                0,
            ),
            0,
            "marginal",
        ),
        (([], [], [], [[1, 2]]), 0, "no poles"),
    ],
)
def test_a_users_model(tmp_path, capsys, system, dt, verdict):
    np.savez(tmp_path / "m.npz", **dict(zip("ABCD", system, strict=True)), dt=dt)
    assert main([str(tmp_path / "m.npz")]) == 0
    report = capsys.readouterr().out
    assert verdict in report
    assert np.all(np.array(errors(report)) < [1e-8, 1e-3, 1e-2])


def test_order_of_a_public_model(capsys):
    assert main([str(data_file("models/build.mat")), "--order", "12"]) == 0
    assert "order 12 from" in capsys.readouterr().out


def test_a_mistake_prints_one_line(capsys):
    assert main(["absent.mat"]) == 1
    assert capsys.readouterr().err == "resolvent: absent.mat: no such file\n"


@pytest.mark.parametrize("dt", [None, 0.1])
def test_the_saved_model_stands_in_for_the_original(tmp_path, dt):
    A, B, C, D = np.array([[-1, 3], [-3, -1]]), [[1, 0], [2, 1]], [[1, 3]], [[0.5, 2]]
    model = resolvent.StateSpace(A if dt is None else A / 4, B, C, D, dt)
    resolvent.save_model(source := tmp_path / "m.mat", model)
    output, picture = tmp_path / "small.npz", tmp_path / "both.png"
    assert main([str(source), "--output", str(output), "--plot", str(picture)]) == 0
    s = 0.3 + 2j
    expected = model.C @ np.linalg.solve(s * np.eye(2) - model.A, model.B) + model.D
    small = resolvent.load_model(output)
    assert small.dt == dt
    np.testing.assert_allclose(resolvent.evaluate(small, [s])[0], expected, rtol=1e-8)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_fit(tmp_path, capsys):
    hertz = np.logspace(0, 3, 40)
    response = 1 / (1 + 2j * np.pi * hertz / 100)
    np.savetxt(data := tmp_path / "lag.txt", np.column_stack([hertz, response.real, response.imag]))
    output, picture = tmp_path / "lag.mat", tmp_path / "fit.svg"
    options = ["--columns", "Hz,real,imag", "--output", str(output), "--plot", str(picture)]
    assert main(["fit", str(data), *options]) == 0
    assert "order 1, stable" in capsys.readouterr().out
    np.testing.assert_allclose(resolvent.poles(resolvent.load_model(output)), [-100])
    assert "<svg" in picture.read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("m.npz --output m.npz", "would be lost"),
        ("m.npz --output m.txt", "must end in .mat"),
        ("m.npz --plot absent/m.png", "does not exist"),
        ("m.npz --order 0", "positive integer"),
        ("m.npz --colour", "unrecognized"),
        ("fit", "DATA"),
        ("fit absent.csv", "no such file"),
        ("fit m.npz", "m.npz"),
    ],
)
def test_mistakes_name_their_cause(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    np.savez("m.npz", A=-1, B=1, C=1)
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(arguments.split()))
    assert stop.value.code > 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"resolvent {resolvent.__version__}\n"


def test_advice_on_a_table_can_be_typed_as_it_stands(tmp_path, capsys):
    hertz = np.logspace(0, 3, 40)
    response = 1 / (1 + 2j * np.pi * hertz / 100)
    rows = np.column_stack([hertz, 20 * np.log10(abs(response)), np.angle(response, True)])
    np.savetxt(data := tmp_path / "lag.csv", rows, delimiter=",", header="f (Hz),Gain,Phase (deg)")
    assert main(["fit", str(data)]) == 1
    assert "give --columns Gain=dB or --columns Gain=magnitude" in capsys.readouterr().err
    assert main(["fit", str(data), "--columns", "Gain=dB"]) == 0
    assert "order 1, stable" in capsys.readouterr().out


def test_a_poor_stand_in_is_saved_with_a_warning(tmp_path, capsys):
    np.savez(tmp_path / "m.npz", A=np.diag([-1.0, -2]), B=np.eye(2), C=np.diag([1, 2]))
    assert main([str(tmp_path / "m.npz"), "--order", "1", "--output", str(tmp_path / "o.npz")]) == 0
    assert "poor stand-in" in capsys.readouterr().err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")  # noqa: PTH110
def test_a_full_disk_and_a_narrow_encoding_give_no_traceback(tmp_path):
    resolvent.save_model(file := tmp_path / "\u03a9.npz", ([1], [1, 1]))
    with open("/dev/full", "w") as full:  # noqa: PTH123
        run = subprocess.run(
            [sys.executable, "-m", "resolvent", file],
            stdout=full,
            stderr=subprocess.PIPE,
            env={**os.environ, "PYTHONIOENCODING": "ascii"},
            check=False,
        )
    assert run.returncode == 1
    assert re.fullmatch(rb"resolvent: standard output: .+\n", run.stderr)


def test_a_wrong_file_is_named_before_any_work(tmp_path, capsys):
    resolvent.save_model(improper := tmp_path / "improper.mat", ([1, 1], [1]))
    (data := tmp_path / "data.csv").write_text("Hz,re,im\n1,2,3\n")
    (folder := tmp_path / "folder.mat").mkdir()
    for arguments, message in [
        ([improper], "improper.mat: the model is improper"),
        ([data], "use resolvent fit"),
        (["--output", folder], "folder.mat: cannot be written"),
    ]:
        assert main(list(map(str, arguments))) == 1
        out, err = capsys.readouterr()
        assert message in err
        assert not out
