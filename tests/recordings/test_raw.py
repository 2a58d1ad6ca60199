import io
import json
import sys
from itertools import pairwise

import numpy as np
import pytest
from gnuradio.umid.recordings.names import read_name
from gnuradio.umid.recordings.sample_types import SampleType
from gnuradio.umid.recordings.units import parse_quantity
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize(
    ("extensions", "dtype", "scale", "zero"),
    [
        ("cf32 CF32 cfile fc32 Complex", "<f4", 1, 0),
        ("cf64 fc64", "<f8", 1, 0),
        ("cs32", "<i4", 2**31, 0),
        ("cs16 SC16 ci16 complex32s", "<i2", 2**15, 0),
        ("cs8 complex16s", "i1", 128, 0),
        ("complex32u", "<u2", 2**15, 2**15),
        ("cs16_be", ">i2", 2**15, 0),
    ],
)
def test_extension_gives_the_type(tmp_path, iq, load, extensions, dtype, scale, zero):
    for extension in extensions.split():
        path = tmp_path / f"x.{extension}"
        (iq.view("f4").astype(float) * scale + zero).astype(dtype).tofile(path)
        samples, _ = load(path)
        assert samples.dtype == np.complex64
        np.testing.assert_array_equal(samples, iq)


@pytest.mark.parametrize(
    ("extension", "dtype", "scale", "zero"),
    [("f32", "<f4", 1, 0), ("F64", "<f8", 1, 0), ("s16", "<i2", 2**15, 0), ("u8", "u1", 128, 128)],
)
def test_real_types_stay_real(tmp_path, iq, load, extension, dtype, scale, zero):
    (iq.real * scale + zero).astype(dtype).tofile(tmp_path / f"x.{extension}")
    samples, _ = load(tmp_path / f"x.{extension}")
    assert samples.dtype == np.float32
    np.testing.assert_array_equal(samples, iq.real)


def test_cu8_is_centred_between_its_middle_codes(tmp_path, load):
    (tmp_path / "x.cu8").write_bytes(bytes([127, 128, 0, 255]))
    np.testing.assert_array_equal(load(tmp_path / "x.cu8")[0] * 256, [-1 + 1j, -255 + 255j])


@given(st.binary(min_size=8, max_size=200), st.lists(st.integers(0, 200)))
def test_where_bytes_are_cut_does_not_matter(data, cuts):
    edges = [0, *sorted(cuts), 200]
    frames = SampleType.named("cs16").frames((data[a:b] for a, b in pairwise(edges)), channels=2)
    expected = np.frombuffer(data[: len(data) // 8 * 8], "<i2") / 2**15
    np.testing.assert_array_equal(np.vstack(list(frames)).view("f4").ravel(), expected)


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("g002_868.3M_1024k.cu8", 1024e3, 868.3e6),
        ("x_250ksps.cs8", 250e3, None),
        ("take_2_2.4MSPS_1.09GHz.cs8", 2.4e6, 1.09e9),
        ("door_868M_2.4M.cu8", 2.4e6, 868e6),
        ("gqrx_20240131_120000_433920000_1800000_fc.raw", 1.8e6, 433.92e6),
        ("SDRSharp_20240131_120000Z_145825000Hz_IQ.wav", None, 145.825e6),
        ("baseband_137100000Hz_12-00-00_31-01-2024.wav", None, 137.1e6),
        ("HDSDR_20240131_120000Z_7100kHz_RF.wav", None, 7.1e6),
        ("sigdigger_20240131_120000Z_2560000_433500000_float32_iq.raw", 2.56e6, 433.5e6),
        ("RTL-SDR-20240131_120000-433_92MHz-2_4MSps-1MHz.complex16s", 2.4e6, 433.92e6),
        ("20240131T120000Z_7100000_iq.wav", None, 7.1e6),
        ("fsk.sr21M.fc32", 21e6, None),
        ("qam16_4sps_2m_band_5G_9k6_case0012.cf32", None, None),
    ],
)
def test_name_gives_rate_and_frequency(name, rate, frequency):
    facts = read_name(name)
    assert facts.sample_rates == ((rate,) if rate else ())
    assert facts.frequencies == ((frequency,) if frequency else ())


@given(st.text(alphabet="0123456789._,-kKMGHzspSer \u0663\u212a\u017f", max_size=30))
def test_any_name_can_be_read(name):
    assert all(rate > 0 for rate in read_name(name).sample_rates)


@pytest.mark.parametrize(
    ("text", "value"), [("2.4e6", 2.4e6), ("2.4M", 2.4e6), ("-12.5 kHz", -12500), ("1.001k", 1001)]
)
def test_quantities_are_exact(text, value):
    assert parse_quantity(text) == value


def test_what_is_inferred_is_told_and_options_win(tmp_path, iq, load):
    path = tmp_path / "gqrx_20240131_120000_433920000_1800000_fc.raw"
    iq.tofile(path)
    samples, recording = load(path)
    np.testing.assert_array_equal(samples, iq)
    assert "1.8 MS/s" in recording.notices[0] and "433.92 MHz" in recording.notices[1]
    assert recording.time_at(900_000).isoformat() == "2024-01-31T12:00:00.500000+00:00"
    samples, recording = load(path, sample_rate=1e3, frequency=5e6, format="f32")
    assert (recording.sample_rate, recording.captures[0].frequency) == (1e3, 5e6)
    assert len(samples) == 2 * len(iq) and not recording.notices


def test_two_rates_in_a_name_need_the_option(tmp_path, iq, load, refusal):
    iq.tofile(path := tmp_path / "x_250k_48k.cf32")
    assert "--sample-rate" in refusal(path)
    assert load(path, sample_rate=48e3)[1].sample_rate == 48e3


def test_without_a_rate_it_is_one_with_a_notice(tmp_path, iq, load):
    iq.tofile(tmp_path / "x.cf32")
    recording = load(tmp_path / "x.cf32")[1]
    assert recording.sample_rate == 1 and "--sample-rate" in recording.notices[0]


def test_a_cut_sample_and_a_few_nan_are_warnings(tmp_path, iq, load, warned):
    spoiled = iq.copy()
    spoiled[[3, 70]] = np.nan, complex(0.5, np.inf)
    (tmp_path / "x.cf32").write_bytes(spoiled.tobytes() + b"abc")
    samples, recording = load(tmp_path / "x.cf32")
    iq[[3, 70]] = 0
    np.testing.assert_array_equal(samples, iq)
    assert warned(recording, "cut short") and warned(recording, "2 of 600 samples are NaN")


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("x.cf32", b"", "empty"),
        ("x.cf32", b"abc", "no samples"),
        ("x.cf32", np.full(64, np.nan, "f4").tobytes(), "every sample is NaN"),
        ("x.cf32", np.sin(np.arange(999.0)).tobytes(), "--format"),
        ("x.bin", bytes(64), "--format"),
        ("x.cu8.gz", bytes(64), "unpack"),
        ("x.cf32", None, "No such file"),
    ],
    ids=["empty", "tiny", "nan", "wrong type", "no type", "compressed", "missing"],
)
def test_a_useless_file_is_refused(tmp_path, refusal, name, data, cause):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    assert cause in refusal(tmp_path / name)


def test_standard_input(monkeypatch, iq, load, warned):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(iq.tobytes() + b"a")))
    samples, recording = load("-", format="cf32")
    np.testing.assert_array_equal(samples, iq)
    assert warned(recording, "cut short")


def test_every_real_recording_opens(recordings, load):
    for entry in json.loads((recordings / "manifest.json").read_text()):
        options = dict(pairwise(entry["options"]))
        samples, recording = load(recordings / entry["name"], format=options.get("--format"))
        assert recording.has_sample_rate or "--sample-rate" in options
        assert 0 < abs(samples).max() < 1.5
