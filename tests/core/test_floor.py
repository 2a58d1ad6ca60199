"""Noise is local: the floor moves with gain, passband and time, and the signal stays one."""

import numpy as np
import pytest
from gnuradio import umid
from scipy import signal

WORD = "0x1ACFFC1D"


def names(samples, rate=1.0):
    return [report.scheme for report in umid.identify(samples, rate)]


def hiss(air, count, edge):
    """A receiver's passband, 30 dB above what lies beside it."""
    band = signal.sosfilt(signal.butter(8, 2 * edge, output="sos"), air.gaussian(count))
    return band + 0.03 * air.gaussian(count)


@pytest.mark.parametrize("decibels", [-15, -3, 3, 12])
def test_a_gain_step_loses_no_half_of_a_burst(decibels, air, symbol_errors):
    bits, sent = air.send("psk4", 6000, 6)
    received = air.channel(sent, 28, 6, 0.1, gap=10_000)
    received[len(received) // 2 :] *= 10 ** (decibels / 20)
    assert set(names(received)) - {"unknown"} == {"psk4"}
    got = umid.demodulate(received).bits
    assert symbol_errors(got[:4000], bits[:4000], 2) < 0.01
    assert symbol_errors(got[::-1][:4000], bits[::-1][:4000], 2) < 0.02


@pytest.mark.parametrize("value", [0, -1 - 1j])
def test_a_lead_in_of_constant_bytes_hides_nothing(value, air):
    received = air.channel(air.send("fsk2", 400, 40)[1], 30, 40, 0.1, gap=20_000, gain=0.1)
    [report] = umid.identify(np.r_[np.full(15_000, value), received])
    assert (report.scheme, round(report.start, -3)) == ("fsk2", 35_000)


def test_one_wild_sample_changes_nothing(air):
    received = air.channel(air.send("qam16", 3000, 6)[1], 28, 6)
    received[9000] = 1000
    assert names(received) == ["qam16"]


def test_a_burst_is_parted_from_the_hiss_of_its_passband(air):
    sent = np.pad(air.send("psk2", 600, 40)[1], (60_000, 50_000))
    [report] = umid.identify(hiss(air, len(sent), 0.1) + 0.5 * sent)
    assert report.scheme == "psk2"
    assert (report.start, report.length) == pytest.approx((60_000, 24_500), abs=1000)


def test_a_carrier_on_the_hiss_of_a_passband_has_its_row(air):
    tone = np.exp(2j * np.pi * 0.07 * np.arange(100_000))
    found = umid.identify(hiss(air, len(tone), 0.4) + tone)
    assert [(r.scheme, round(r.carrier, 4)) for r in found] == [("carrier", 0.07)]


def test_a_signal_is_parted_from_hiss_that_is_just_as_loud(air):
    """As an automatic gain control leaves them."""
    before, after = (0.5 * hiss(air, 40_000, 0.2) / np.sqrt(0.4) for _ in range(2))
    sent = air.channel(air.send("fsk2", 1500, 40)[1], 30, 40, 0.05, gain=0.5)
    found = umid.identify(np.r_[before, sent, after])
    [report] = [report for report in found if report.scheme != "unknown"]
    assert report.scheme == "fsk2"
    assert (report.start, report.length) == pytest.approx((40_000, 60_000), abs=1000)


def test_a_pulse_code_is_parted_from_idle_time(air, rng):
    chips = np.ravel([[1, bit, bit, 0] for bit in rng.integers(2, size=60)])
    key = np.pad(chips.repeat(50), (60_000, 80_000))
    [report] = umid.identify(hiss(air, len(key), 0.2) + 3 * key)
    assert report.scheme == "ask2"
    assert (report.start, report.length) == pytest.approx((60_000, 12_000), abs=500)


@pytest.mark.parametrize("rate", [8e3, 250e3, 1e6])
def test_morse_is_the_same_at_any_sample_rate(rate, air):
    letters = "-.-. --.- -.. . -.- .---- .- -... -.-."
    chips = "".join({".": "10", "-": "1110", " ": "00"}[mark] for mark in letters)
    key = np.array(list(map(float, chips))).repeat(round(0.06 * rate))
    received = air.channel(key, 25, 0.06 * rate, 0.1, gap=round(0.3 * rate))
    [report] = umid.identify(received, rate)
    assert report.scheme == "ask2"
    assert (report.symbol_rate, report.carrier) == pytest.approx((1 / 0.06, 0.1 * rate), rel=0.01)


def test_clipping_is_measured(air):
    received = air.channel(air.send("fsk2", 500, 40)[1], 30, 40, 0.1, gap=5000, gain=0.7)
    [clean] = umid.identify(received)
    parts = (2 * received).view(np.float32)
    [clipped] = umid.identify(parts.clip(-1, 1).view(np.complex64))
    assert "clipped" not in clean.details
    assert clipped.scheme == "fsk2"
    assert clipped.details["clipped"] > 0.3
