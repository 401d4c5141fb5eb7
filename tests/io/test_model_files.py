import numpy as np
import pytest
import scipy.io
import scipy.sparse

from builders import data_file
from oracles import assert_close
from resolvent import AccuracyWarning, FileError, SingularError, StateSpace, load_model, save_model

A = np.array([[-1, 2], [0, -3]], np.int8)
PLAIN = {"A": A, "B": np.array([[1], [2]], np.uint8), "C": np.array([[200, 100]], np.uint8)}


@pytest.fixture(params=[".mat", ".npz"])
def save(request, tmp_path):
    def write(**variables):
        path = tmp_path / f"model{request.param}"
        if request.param == ".mat":
            scipy.io.savemat(path, variables)
        else:
            np.savez(path, **variables)
        return path

    return write


def test_integers_feedthrough_and_period(save):
    model = load_model(str(save(**PLAIN, D=[[4]], Ts=0.5, e=[1, 2, 3], note="text")))
    assert (model.A.tolist(), model.C.tolist(), model.D.item(), model.dt) == (
        A.tolist(),
        [[200, 100]],
        4,
        0.5,
    )
    assert load_model(save(**PLAIN, D=[], E=[], dt=0, ts=4)).dt is None
    assert load_model(save(**PLAIN, Ts=-1)).dt == 1
    assert load_model(save(a=-1, b=1, c=2, e=2)).A.item() == -0.5


def test_a_badly_scaled_mass_matrix_is_folded_in(save):
    E = np.array([[2e-15, 1e-15], [1e6, 3e6]])
    model = load_model(save(**PLAIN, E=E))
    assert_close(model.A, np.array([[3e15, -1e-6], [-1e15, 2e-6]]) / 5 @ A, 1e-14)
    assert_close(model.B, np.array([[3e15, -1e-6], [-1e15, 2e-6]]) / 5 @ [[1], [2]], 1e-14)


@pytest.mark.parametrize("E", [[[1, 0], [0, 0]], [[0.1, 0.3], [0.7, 2.1]]])
def test_a_singular_mass_matrix_is_refused(save, E):
    with pytest.raises(SingularError, match="E is singular"):
        load_model(save(**PLAIN, E=E))


def test_sparse_matrices_in_a_struct(tmp_path):
    scipy.io.savemat(tmp_path / "m.MAT", {"sys": {**PLAIN, "A": scipy.sparse.csc_matrix(A * 1.0)}})
    np.testing.assert_array_equal(load_model(tmp_path / "m.MAT").A, A)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"A": A, "B": [1, 1]}, "no matrix C"),
        ({**PLAIN, "A": A * 1j}, "A must be real"),
        ({**PLAIN, "E": np.eye(3)}, "E must have the shape"),
        ({**PLAIN, "Ts": -2}, "must be positive"),
        ({**PLAIN, "e": np.ones((2, 2))}, "e could be the matrix E"),
    ],
)
def test_wrong_contents_name_the_file_and_the_cause(save, variables, cause):
    with pytest.raises(FileError, match=rf"model\.\w+: .*{cause}"):
        load_model(save(**variables))


def test_damaged_missing_and_foreign_files(save, tmp_path):
    path = save(**PLAIN)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(FileError, match="not a readable"):
        load_model(path)
    with pytest.raises(FileNotFoundError, match="no such file"):
        load_model(tmp_path / "absent.mat")
    with pytest.raises(FileError, match="must end in"):
        load_model(__file__)
    np.savez(tmp_path / "pickled.npz", A=np.array([{}]))
    with pytest.raises(FileError, match="not a readable"):
        load_model(tmp_path / "pickled.npz")


def test_public_descriptor_models():
    with pytest.raises(SingularError, match="E is singular"):
        load_model(data_file("models/MNA_1.mat"))
    stored = scipy.io.loadmat(path := data_file("models/rail_1357.mat"))
    assert_close(stored["E"] @ load_model(path).A, stored["A"].toarray(), 1e-12)


@pytest.mark.parametrize("name", ["InputDelay", "OutputDelay", "InternalDelay"])
def test_a_delay_is_not_dropped(tmp_path, name):
    fields = {"A": -1, "B": 1, "C": 1, "InputDelay": 0, "InternalDelay": []}
    scipy.io.savemat(tmp_path / "m.mat", {"sys": fields})
    assert load_model(tmp_path / "m.mat").order == 1
    scipy.io.savemat(tmp_path / "m.mat", {"sys": fields | {name: 0.5}})
    with pytest.raises(FileError, match=f"{name} is not zero"):
        load_model(tmp_path / "m.mat")


@pytest.mark.parametrize("name", ["Ts", "ts"])
def test_lower_case_names_keep_their_sampling_period(tmp_path, name):
    np.savez(tmp_path / "m.npz", a=0.5, b=1, c=1, **{name: 0.1})
    assert load_model(tmp_path / "m.npz").dt == 0.1


@pytest.mark.parametrize("name", ["ts", "Fs", "sample_time"])
def test_a_period_under_another_name_is_not_dropped_in_silence(save, name):
    with pytest.warns(AccuracyWarning, match=f"continuous, although there is a variable {name}"):
        load_model(save(**PLAIN, **{name: 0.1}))
    assert load_model(save(**PLAIN, Ts=0, **{name: 0.1})).dt is None


def test_what_stands_beside_the_model_is_not_dropped_in_silence(save, tmp_path):
    with pytest.raises(FileError, match="could be the matrix D"):
        load_model(save(D=5, **{name.lower(): value for name, value in PLAIN.items()}))
    with pytest.raises(FileError, match="ioDelay is not zero"):
        load_model(save(**PLAIN, ioDelay=0.5))
    scipy.io.savemat(file := tmp_path / "struct.mat", {"sys": PLAIN, "Ts": 0.1})
    with pytest.warns(AccuracyWarning, match="save Ts beside A"):
        load_model(file)
    scipy.io.savemat(file, {"plant": PLAIN, "controller": PLAIN})
    with pytest.raises(FileError, match="2 structs"):
        load_model(file)


def test_no_cut_of_a_saved_model_passes_for_a_model(tmp_path):
    save_model(file := tmp_path / "model.mat", StateSpace(**PLAIN, D=4))
    whole = file.read_bytes()
    for size in range(0, len(whole), 8):  # Variables end at multiples of 8.
        file.write_bytes(whole[:size])
        with pytest.raises(FileError, match=r"model\.mat"):
            load_model(file)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", b"# Created by Octave 9", "Octave's text format: save with -v7"),
        ("a.npz", b"\x93NUMPY\x01\x00", "a single array"),
        ("a.npz", b"1.0 2.0", "starts with b'1.0 2.0'$"),
        ("a.mat", b"version https://git-lfs.github.com", "git lfs pull"),
        ("a" * 300 + ".mat", None, "cannot be opened"),
    ],
    ids=range(5),
)
def test_foreign_files_are_named(tmp_path, name, content, message):
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(FileError, match=f"{name}: .*{message}"):
        load_model(tmp_path / name)
