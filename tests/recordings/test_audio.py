import io
import struct
import sys

import numpy as np
import pytest
import soundfile
from gnuradio.umid.errors import UmidError
from hypothesis import given
from hypothesis import strategies as st


def chunk(name, data, size=None):
    return (
        name
        + struct.pack("<I", len(data) if size is None else size)
        + data
        + b"\0" * (len(data) % 2)
    )


def wav(*chunks, channels=2, rate=48000, bits=16):
    frame = 2 * channels
    header = chunk(b"fmt ", struct.pack("<HHIIHH", 1, channels, rate, rate * frame, frame, bits))
    return chunk(b"RIFF", b"WAVE" + header + b"".join(chunks))


def pcm(samples):
    return (samples.view("f4") * 2**15).astype("<i2").tobytes()


def columns(iq):
    return np.column_stack([iq.real, iq.imag])


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_of_every_depth(tmp_path, iq, load, container, subtype):
    for written, expected in ((columns(iq), iq), (iq.real, iq.real)):
        soundfile.write(tmp_path / "x.WAV", written, 96000, subtype, format=container)
        samples, recording = load(tmp_path / "x.WAV")
        np.testing.assert_array_equal(samples, expected)
        assert (samples.dtype, recording.sample_rate) == (expected.dtype, 96000)
        assert not recording.notices


def test_flac_is_exact(tmp_path, iq, load):
    soundfile.write(tmp_path / "x.flac", columns(iq), 44100)
    np.testing.assert_array_equal(load(tmp_path / "x.flac")[0], iq)


@pytest.mark.parametrize(("name", "subtype"), [("x.ogg", "VORBIS"), ("x.wav", "ULAW")])
def test_lossy_stereo_sound_is_audio(tmp_path, load, name, subtype):
    tone = 0.5 * np.sin(0.3 * np.arange(20000))
    soundfile.write(tmp_path / name, np.column_stack([tone, tone]), 16000, subtype)
    samples, recording = load(tmp_path / name)
    assert not recording.is_complex and np.std(samples - tone) < 0.03


def test_a_cut_flac_gives_its_start(tmp_path, rng, load, warned):
    noise = rng.integers(-100, 100, 60000) / 128
    soundfile.write(path := tmp_path / "x.flac", noise, 44100)
    path.write_bytes(path.read_bytes()[:-9000])
    samples, recording = load(path)
    assert len(samples) > 30000 and warned(recording, "cut short")
    np.testing.assert_array_equal(samples, noise[: len(samples)])


def test_extra_chunks_are_not_samples(tmp_path, iq, load):
    auxi = struct.pack("<16HI", 2024, *[1] * 15, 7_100_000) + bytes(128)
    extras = chunk(b"JUNK", b"odd"), chunk(b"auxi", auxi)
    (tmp_path / "x.wav").write_bytes(
        wav(*extras, chunk(b"data", pcm(iq)), chunk(b"LIST", b"x" * 900))
    )
    samples, recording = load(tmp_path / "x.wav")
    np.testing.assert_array_equal(samples, iq)
    assert recording.captures[0].frequency == 7.1e6 and not recording.notices


def test_kiwi_data_chunks_are_joined(tmp_path, iq, load):
    parts = [chunk(b"kiwi", bytes(10)) + chunk(b"data", pcm(part)) for part in np.split(iq, 6)]
    (tmp_path / "x.wav").write_bytes(wav(*parts))
    np.testing.assert_array_equal(load(tmp_path / "x.wav")[0], iq)
    (tmp_path / "x.wav").write_bytes(wav(*parts)[:-40])
    np.testing.assert_array_equal(load(tmp_path / "x.wav")[0], iq[:-10])


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x7FFFF000, 400, 99_999])
def test_a_wrong_size_does_not_lose_samples(tmp_path, iq, load, warned, size):
    data = wav(chunk(b"data", pcm(iq), size))
    (tmp_path / "x.wav").write_bytes(data[:4] + struct.pack("<I", size) + data[8:])
    samples, recording = load(tmp_path / "x.wav")
    np.testing.assert_array_equal(samples, iq)
    assert warned(recording, "wrong length")


@pytest.mark.parametrize("kind", ["streamed", "no size", "stale size", "kiwi", "tagged", "audio"])
def test_wav_on_standard_input(monkeypatch, iq, load, kind):
    sizes = {"streamed": 0xFFFFFFFF, "no size": 0, "stale size": 400}
    chunks = [chunk(b"data", pcm(iq), sizes.get(kind))]
    if kind == "kiwi":
        chunks = [chunk(b"kiwi", bytes(10)) + chunk(b"data", pcm(part)) for part in np.split(iq, 6)]
    elif kind == "tagged":
        chunks.append(chunk(b"LIST", b"x" * 901))
    elif kind == "audio":
        iq = iq.real
        chunks = [chunk(b"data", pcm(np.repeat(iq, 2)))]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(wav(*chunks))))
    samples, recording = load("-")
    np.testing.assert_array_equal(samples, iq)
    assert recording.sample_rate == 48000


def test_identical_channels_are_audio_unless_told(tmp_path, iq, load):
    sound = np.r_[np.zeros(300_000, "f4"), iq.real]
    soundfile.write(tmp_path / "x.wav", np.column_stack([sound, sound]), 8000)
    np.testing.assert_array_equal(load(tmp_path / "x.wav")[0], sound)
    np.testing.assert_array_equal(load(tmp_path / "x.wav", channel="1,2")[0], sound * (1 + 1j))


def test_many_channels_need_a_choice(tmp_path, iq, load, refusal):
    soundfile.write(path := tmp_path / "x.wav", np.hstack([columns(iq)] * 2), 8000)
    assert "--channel" in refusal(path) and "no channel '5'" in refusal(path, channel="5")
    np.testing.assert_array_equal(load(path, channel="4,3")[0], 1j * iq.conj())


def test_the_header_outranks_the_name(tmp_path, iq, load, warned):
    (path := tmp_path / "x_250k.cs16").write_bytes(wav(chunk(b"data", pcm(iq))))
    samples, recording = load(path)
    np.testing.assert_array_equal(samples, iq)
    assert recording.sample_rate == 48000
    assert warned(recording, "250 kS/s") and warned(recording, "despite its name")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (wav(chunk(b"data", b"")), "no samples"),
        (wav(chunk(b"data", b""), chunk(b"LIST", b"abcd")), "no samples"),
        (wav(), "ends before"),
        (wav(chunk(b"data", bytes(8)), rate=0), "--sample-rate"),
        (wav(chunk(b"data", bytes(8)), bits=32), "contradicts"),
        (wav(*[chunk(b"JUNK", b"")] * 2000), "1000 chunks"),
        (wav(chunk(b"JUNK", b"", 2**30)), "16 MiB"),
        (bytes(range(200)), "no WAV header"),
    ],
    ids=range(8),
)
def test_a_bad_wav_is_refused(tmp_path, refusal, data, cause):
    (tmp_path / "x.wav").write_bytes(data)
    assert cause in refusal(tmp_path / "x.wav")


@given(st.integers(0, 47), st.integers(0, 255), st.integers(1, 2500))
def test_a_damaged_wav_is_read_or_refused(tmp_path, iq, load, position, value, length):
    data = bytearray(wav(chunk(b"data", pcm(iq))))
    data[position] = value
    (tmp_path / "x.wav").write_bytes(data[:length])
    try:
        assert np.isfinite(load(tmp_path / "x.wav")[0]).all()
    except UmidError as error:
        assert "x.wav: " in str(error)


@pytest.mark.parametrize(
    ("name", "subtype"), [("x.MP3", "MPEG_LAYER_III"), ("x.ogg", "VORBIS"), ("x.opus", "OPUS")]
)
def test_a_lossy_clip_is_decoded_without_seams(tmp_path, load, name, subtype):
    container = "MP3" if subtype.startswith("MPEG") else "OGG"
    tone = 0.5 * np.sin(0.1 * np.arange(48000))
    soundfile.write(tmp_path / name, tone, 48000, subtype, format=container)
    samples, recording = load(tmp_path / name)
    assert recording.sample_rate == 48000
    np.testing.assert_allclose(samples[2000:46000], tone[2000:46000], atol=0.05)


def test_lossy_stereo_is_sound_unless_it_is_circular(tmp_path, load):
    turning = 0.5 * np.exp(0.1j * np.arange(20000))
    soundfile.write(tmp_path / "iq.ogg", columns(turning), 48000)
    assert load(tmp_path / "iq.ogg")[1].is_complex
    soundfile.write(tmp_path / "panned.ogg", np.outer(turning.real, [0.1, 1]), 48000)
    np.testing.assert_allclose(load(tmp_path / "panned.ogg")[0], turning.real, atol=0.1)


@pytest.mark.parametrize("endian", ["BIG", "LITTLE"])
@pytest.mark.parametrize("subtype", ["PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "ULAW"])
def test_sun_audio(tmp_path, iq, load, subtype, endian):
    soundfile.write(tmp_path / "x.AU", columns(iq), 12001, subtype, endian)
    samples, recording = load(tmp_path / "x.AU")
    np.testing.assert_allclose(samples, iq, atol=0.03 * (subtype == "ULAW"))
    assert recording.sample_rate == 12001 and not recording.notices


@pytest.mark.parametrize("size", [0, 400, 10**7, 0xFFFFFFFF])
@pytest.mark.parametrize("format", [None, "cs16_be"])
def test_sun_audio_is_read_to_its_end_whatever_its_header_says(tmp_path, iq, load, size, format):
    header = b".snd" + struct.pack(">6I", 28, size, 3, 12000, 2, 0)
    (tmp_path / "x.au").write_bytes(header + (iq.view("f4") * 2**15).astype(">i2").tobytes())
    np.testing.assert_array_equal(load(tmp_path / "x.au", format=format)[0], iq)
