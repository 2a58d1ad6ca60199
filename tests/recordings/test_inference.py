import io
import json
import sys
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from gnuradio.umid.recordings import open_recording

# NumPy's type, full scale and zero.
NUMBERS = {
    "u8": ("u1", 127, 127.5),
    "s8": ("i1", 127, 0),
    "s16": ("<i2", 32767, 0),
    "s16_be": (">i2", 32767, 0),
    "u16": ("<u2", 32767, 32768),
    "s32": ("<i4", 2**31 - 1, 0),
    "f32": ("<f4", 1, 0),
    "f32_be": (">f4", 1, 0),
    "f64": ("<f8", 1, 0),
}


def stored(values, number):
    dtype, scale, zero = NUMBERS[number]
    values = values.clip(-1, 1) * scale + zero
    return (values if "f" in dtype else np.rint(values)).astype(dtype).tobytes()


def burst(rng, level=0.3, noise=0.02):
    """fsk2 in noise, I and Q by turns."""
    tones = 0.07 + 0.04 * np.repeat(rng.integers(2, size=500), 20)
    samples = level * np.pad(np.exp(2j * np.pi * np.cumsum(tones)), 5000)
    return samples.view(float) + noise * rng.normal(size=2 * len(samples))


@pytest.mark.parametrize("number", NUMBERS)
@pytest.mark.parametrize("is_complex", [True, False])
def test_the_bytes_show_the_type(tmp_path, rng, number, is_complex):
    values = burst(rng)[:: 1 if is_complex else 2]
    (tmp_path / "x.bin").write_bytes(stored(values, number))
    recording, name = open_recording(tmp_path / "x.bin"), "c" * is_complex + number
    assert recording.description == name
    assert f"sample type {name}, from the bytes" in recording.notices


@pytest.mark.parametrize("number", ["u8", "s8", "s16"])
@pytest.mark.parametrize(("level", "noise"), [(0.02, 0.004), (0.95, 0.02), (3, 0.3)])
def test_faint_full_and_clipped_signals_raise_no_doubt(tmp_path, rng, number, level, noise):
    for name in ("x.dat", f"x.c{number}"):
        (tmp_path / name).write_bytes(stored(burst(rng, level, noise), number))
        recording = open_recording(tmp_path / name)
        assert recording.description == f"c{number}"
        assert not any("warning" in notice for notice in recording.notices)


def test_where_i_and_q_are_only_assumed_that_is_said(tmp_path, rng):
    (tmp_path / "x.iq").write_bytes(stored(burst(rng, level=0), "s16"))
    assert "not I and Q, pass --format s16" in open_recording(tmp_path / "x.iq").notices[0]


@pytest.mark.parametrize("kind", ["random", "text", "short", "silent"])
def test_bytes_that_show_no_type_are_refused(tmp_path, rng, refusal, kind):
    data = {
        "random": rng.bytes(50_000),
        "text": " ".join(map(str, rng.integers(10**6, size=9000))).encode(),
        "short": stored(burst(rng), "s16")[:1000],
        "silent": bytes(50_000),
    }
    (tmp_path / "x.bin").write_bytes(data[kind])
    assert "--format" in refusal(tmp_path / "x.bin")


@pytest.mark.parametrize(
    ("true", "stated"),
    [
        ("s8", "cu8"),
        ("u8", "cs8"),
        ("s16", "cs8"),
        ("s8", "cs16"),
        ("f32", "cs16"),
        ("f32", "cs32"),
        ("s16", "cf32"),
        ("s16_be", "cs16"),
        ("f32", "f32"),
    ],
)
def test_a_wrong_name_or_option_is_contradicted(tmp_path, rng, warned, true, stated):
    for name, format in ((f"x.{stated}", None), ("x.bin", stated)):
        (tmp_path / name).write_bytes(stored(burst(rng), true))
        recording = open_recording(tmp_path / name, format=format)
        assert recording.description == stated and warned(recording, f"--format c{true}")


def test_an_option_that_overrules_a_header_is_checked_too(tmp_path, rng, warned):
    soundfile.write(tmp_path / "x.wav", burst(rng).reshape(-1, 2), 48000)
    (tmp_path / "x.sigmf-data").write_bytes(stored(burst(rng), "s16"))
    (tmp_path / "x.sigmf-meta").write_text('{"global": {"core:datatype": "ci16_le"}}')
    for name in ("x.wav", "x.sigmf-meta"):
        assert warned(open_recording(tmp_path / name, format="cu8"), "--format cs16")
        assert not warned(open_recording(tmp_path / name, format="cs16"), "--format")


def test_a_pipe_is_inferred_and_checked(monkeypatch, rng, load, warned):
    def piped(**options):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stored(values, "s16"))))
        return load("-", **options)

    values = np.tile(burst(rng), 3)
    np.testing.assert_allclose(piped()[0].view("f4"), values, atol=1e-4)
    assert warned(piped(format="cu8")[1], "--format cs16")


def test_real_recordings_show_the_type_that_their_sources_state(recordings, warned):
    for listing in ("manifest", "air", "sensors"):
        for entry in json.loads((recordings / f"{listing}.json").read_text()):
            path, format = (
                recordings / entry["name"],
                dict(pairwise(entry["options"])).get("--format"),
            )
            assert not warned(open_recording(path, format=format), "look like"), path
            if path.suffix in (".bin", ".dat", ".iq", ".raw", ".dis"):
                assert open_recording(path).description == format, path
