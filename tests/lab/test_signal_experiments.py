"""Analog and pulse modulations, line codes, keying and speech."""

import numpy as np
import pytest
import soundfile
from gnuradio.umid.lab.experiments import speech
from gnuradio.umid.lab.modem import Modem, whole
from gnuradio.umid.lab.panels import grouped
from scipy.special import jv


def level_at(panel, place):
    (trace,) = panel.traces
    return np.interp(place, trace.x, trace.y)


def test_analog_systems_have_their_sidebands_and_return_the_message(experiment):
    results = experiment("analog", tones=(1000,), depth=0.5, sample_rate=48e3)
    rows = {row["system"]: row for row in results.tables["systems"]}
    square_law = rows.pop("am, square law")
    assert square_law["distortion_db"] == pytest.approx(20 * np.log10(0.5 / 4), abs=0.2)
    for name, row in rows.items():
        assert row["gain"] == pytest.approx(0.5 if "am" in name else 1, rel=0.02)
        assert row["distortion_db"] < -40
    bands = {"dsb": (9, 11), "usb": (11, 11), "lsb": (9, 9), "fm, index 3": (6, 14)}
    for name, kilohertz in bands.items():
        band = (rows[name]["lowest_hz"] / 1e3, rows[name]["highest_hz"] / 1e3)
        assert band == pytest.approx(kilohertz, abs=0.03)
    bessel = abs(jv(np.arange(5), 3))
    lines = level_at(results.figures["frequency"][1][1], 10 + np.arange(5))
    assert lines == pytest.approx(20 * np.log10(bessel / bessel.max()), abs=0.2)


def test_gating_makes_images_under_a_sinc_and_the_filter_removes_them(experiment):
    results = experiment("pulse-amplitude", tones=(1000,))
    images = level_at(results.figures["pulses"][0][1], [9, 17, 25])
    assert images == pytest.approx(20 * np.log10(np.sinc([0.25, 0.5, 0.75])), abs=0.2)
    (row,) = results.tables["recovered"]
    assert row["gain"] == pytest.approx(1, abs=0.002)
    assert row["distortion_db"] < -55


def test_pcm_gains_six_decibels_a_bit_and_companding_levels_the_noise(experiment):
    tables = experiment("pcm", bits=8, levels=(0, -20)).tables
    snr = {(row["law"], row["level_db"]): row["snr_db"] for row in tables["noise"]}
    for level in (0, -20):
        assert snr["uniform", level] == pytest.approx(6.02 * 8 + 1.76 + level, abs=0.4)
        assert snr["mu-law", level] == pytest.approx(6.02 * 8 - 10.1, abs=0.8)
        assert snr["a-law", level] == pytest.approx(6.02 * 8 - 10.0, abs=0.8)
    assert all(row["distortion_db"] < -35 for row in tables["recovered"])


def test_line_codes_return_the_pattern_and_meet_theory(experiment, agrees):
    tables = experiment("line-codes", pattern="0011101", ebn0=(0, 5)).tables
    assert [row["decoded"] for row in tables["codes"]] == ["0011101"] * 7
    assert all(agrees(row, row["theory"]) for row in tables["rates"])
    assert len(grouped(tables["rates"], "{code}")) == 7


def test_keying_takes_any_levels_offset_and_spacing(experiment):
    results = experiment("keying", order=8, lowest=2, highest=9, spacing=0.7, ebn0=60)
    assert [row["errors"] for row in results.tables["received"]] == [0, 0, 0]
    ask, psk = (row[2].traces[0] for row in results.figures["signals"][:2])
    assert set(np.round(ask.x, 1)) == set(range(2, 10))
    assert np.degrees(np.arctan2(psk.y, psk.x)) % 45 == pytest.approx(22.5, abs=0.5)


def test_speech_symbols_are_i_cos_plus_q_sin():
    modem = Modem(speech.SCHEME, pulse="rectangular", samples_per_symbol=250)
    sent = whole(modem.modulator(0.125), [0, 0, 0, 1, 1, 1, 1, 0]) * np.sqrt(5)
    turn = 2 * np.pi * 500e3 * np.arange(500) / 4e6
    expected = np.repeat([3, -1], 250) * np.cos(turn) + np.repeat([1, -3], 250) * np.sin(turn)
    assert sent == pytest.approx(expected, abs=1e-3)


def test_a_users_sound_comes_back_as_four_bits_allow(experiment, tmp_path):
    tone = 0.1 * np.sin(2 * np.pi * 437 * np.arange(44_100) / 44_100)
    soundfile.write(tmp_path / "tone.wav", np.c_[tone, tone], 44_100)
    results = experiment("speech", sound=str(tmp_path / "tone.wav"), seconds=0.25, ebn0=20)
    (row,), (received, rate) = results.tables["link"], results.sounds["received"]
    assert (row["bit_rate"], row["errors"], rate) == (64_000, 0, 16_000)
    assert row["received_snr_db"] == pytest.approx(6.02 * 4 + 1.76, abs=0.6)
    expected = 0.98 * np.sin(2 * np.pi * 437 * np.arange(4000) / 16_000)
    assert received[50:-50] == pytest.approx(expected[50:-50], abs=1 / 16 + 0.005)
    assert "first 0.25 s" in results.notices[-1]


def test_a_silent_sound_is_refused(experiment, tmp_path):
    soundfile.write(tmp_path / "silence.wav", np.zeros(800), 8000)
    with pytest.raises(ValueError, match="silent"):
        experiment("speech", sound=str(tmp_path / "silence.wav"))


def test_speech_in_noise_has_the_error_rate_of_qam16(experiment):
    (row,) = experiment("speech", seconds=0.5, ebn0=6).tables["link"]
    # The sound's own points have other neighbours than the average point.
    assert row["ber"] == pytest.approx(row["theory"], rel=0.2)
