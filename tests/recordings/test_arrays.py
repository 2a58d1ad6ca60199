import struct

import numpy as np
import pytest
from gnuradio.umid.errors import UmidError
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

SHAPES = {
    "vector": lambda x: x,
    "double": lambda x: x.astype(">c16"),
    "column": lambda x: x[:, None],
    "two columns": lambda x: np.column_stack([x.real, x.imag]),
    "two rows": lambda x: np.vstack([x.real, x.imag]),
    "transposed": lambda x: np.vstack([x.real, x.imag]).T,
    "integers": lambda x: (np.column_stack([x.real, x.imag]) * 2**15).astype("i2"),
}


@pytest.fixture
def long(iq):
    return np.tile(iq, 70)  # more than one block


@pytest.mark.parametrize("shape", SHAPES)
def test_npy(tmp_path, long, load, shape):
    np.save(tmp_path / "x.npy", SHAPES[shape](long))
    np.testing.assert_array_equal(load(tmp_path / "x.npy")[0], long)


def test_npy_with_fields_or_cut_short(tmp_path, iq, load, warned):
    np.save(path := tmp_path / "x.npy", iq.view([("re", "f4"), ("im", "f4")]))
    path.write_bytes(path.read_bytes()[:-12])
    samples, recording = load(path)
    np.testing.assert_array_equal(samples, iq[:-2])
    assert warned(recording, "cut short")


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{"a": 1}]), "pickled"),
        (np.array(["text"]), "no plain numbers"),
        (np.zeros((9, 2, 128)), "more than one signal"),
        (np.zeros((3, 128)), "--channel"),
        (np.zeros(0), "no samples"),
    ],
)
def test_a_bad_npy_is_refused(tmp_path, refusal, array, cause):
    np.save(tmp_path / "x.npy", array)
    assert cause in refusal(tmp_path / "x.npy")


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_mat(tmp_path, long, load, shape, compressed):
    others = {"Fs": 48000, "fc": 1e8, "note": "text", "taps": [1, 2], "setup": {"a": 1}}
    variables = others | {"t": np.arange(len(long)), "received": SHAPES[shape](long)}
    savemat(tmp_path / "x.mat", variables, do_compression=compressed)
    samples, recording = load(tmp_path / "x.mat")
    np.testing.assert_array_equal(samples, long)
    assert (recording.sample_rate, recording.captures[0].frequency) == (48000, 1e8)


def test_mat_with_several_arrays(tmp_path, iq, load, refusal):
    savemat(path := tmp_path / "x.mat", {"Q": iq.imag, "I": iq.real})
    np.testing.assert_array_equal(load(path)[0], iq)
    savemat(path, {"sent": iq.real, "received": iq})
    assert "sent, received" in refusal(path)
    np.testing.assert_array_equal(load(path, channel="received")[0], iq)


def test_mat_doubles_stored_as_bytes_are_not_scaled(tmp_path, load):
    savemat(path := tmp_path / "x.mat", {"x": np.arange(-20, 20, dtype="i1")})
    data = bytearray(path.read_bytes())
    data[144] = 6  # the class, now double
    path.write_bytes(data)
    np.testing.assert_array_equal(load(path)[0], np.arange(-20, 20))


def test_mat_version_7_3(tmp_path, long, load):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "x.mat", "w", userblock_size=512) as file:
        file["x"] = long.view([("real", "f4"), ("imag", "f4")])[None]
        file["fs"] = [[2e6]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H", 0x200) + b"IM")
    samples, recording = load(path)
    np.testing.assert_array_equal(samples, long)
    assert recording.sample_rate == 2e6


def test_a_bad_mat_is_refused(tmp_path, iq, refusal):
    savemat(path := tmp_path / "x.mat", {"x": iq}, format="4")
    assert "save -v7" in refusal(path)
    savemat(path, {"fs": 1})
    assert "no numeric array" in refusal(path)
    savemat(path, {"x": iq}, do_compression=True)
    path.write_bytes(path.read_bytes()[:-200])
    assert "cut short" in refusal(path)


@pytest.mark.parametrize("name", ["x.mat", "x.npy"])
@given(st.integers(0, 200), st.integers(0, 255))
def test_a_damaged_header_is_read_or_refused(tmp_path, iq, load, name, position, value):
    savemat(tmp_path / "x.mat", {"x": iq, "fs": 8.0})
    np.save(tmp_path / "x.npy", iq)
    data = bytearray((tmp_path / name).read_bytes())
    data[position] = value
    (tmp_path / name).write_bytes(data)
    try:
        assert np.isfinite(load(tmp_path / name)[0]).all()
    except UmidError as error:
        assert f"{name}: " in str(error)
