"""The C++ kernels that filter and detect, each against its plain NumPy form."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from gnuradio.umid.dsp.pulses import Pulse
from gnuradio.umid.dsp.resampling import filter_bank, matched_bank
from gnuradio.umid.schemes import find_scheme
from hypothesis import given
from hypothesis import strategies as st

NEAREST_SAMPLE = filter_bank(lambda delay: 1.0 * (abs(delay) < 0.5), 1, phases=1)


def test_power(air):
    samples = air.gaussian(3 * 37).reshape(3, 37)
    np.testing.assert_allclose(_kernels.power(samples), abs(samples) ** 2, rtol=1e-5)


def test_correct(air):
    centred = air.gaussian(37)
    corrected = _kernels.correct(centred + 0.2 - 0.1j, 0.2 - 0.1j, 0.05 + 0.03j)
    np.testing.assert_allclose(corrected, centred - (0.05 + 0.03j) * centred.conj(), atol=1e-6)


def test_phases_and_phasors(rng):
    cycles = np.r_[np.arange(-3, 4) / 8, rng.uniform(-0.5, 0.5, 500)]
    samples = np.exp(2j * np.pi * cycles)
    np.testing.assert_allclose(_kernels.phasors(cycles + 10**6), samples, atol=1e-6)
    np.testing.assert_allclose(_kernels.cycles(1e-9 * samples), cycles, atol=1e-6)
    assert _kernels.cycles(np.zeros(1)) == 0


@given(st.floats(-0.5, 0.5), st.floats(0, 1), st.integers(0, 1000))
def test_mix(frequency, cycles, count):
    expected = np.exp(2j * np.pi * (cycles + frequency * np.arange(count)))
    np.testing.assert_allclose(_kernels.mix(np.ones(count), frequency, cycles), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("first", "step"), [(-20.3, 0.7), (3.0, 1.0), (-7.4, 2.0), (30.6, 1 - 1e-7), (0.25, 4.6)]
)
def test_interpolate(air, first, step):
    def response(delay):
        return np.exp(-(delay**2) / 4)

    samples, positions = air.gaussian(200), first + step * np.arange(300)
    expected = response(positions[:, None] - np.arange(200)) @ samples
    output = _kernels.interpolate(samples, filter_bank(response, 10, 4096), first, step, 300)
    np.testing.assert_allclose(output, expected, atol=1e-3)


@pytest.mark.parametrize("name", ["psk2", "psk4", "ask8", "qam32", "qam256"])
def test_decisions(air, name):
    scheme, symbols, noise = find_scheme(name), air.gaussian(203), 0.1
    labels, width = scheme.labels(), scheme.bits_per_symbol
    distances = abs(symbols[:, None] - scheme.points) ** 2
    np.testing.assert_array_equal(
        _kernels.nearest(symbols, scheme.points), distances.argmin(axis=1)
    )

    ones = [labels >> bit & 1 == 1 for bit in reversed(range(width))]
    ratios = np.transpose([distances[:, ~one].min(1) - distances[:, one].min(1) for one in ones])
    soft = _kernels.soft_bits(symbols, scheme.points, labels, width, noise)
    np.testing.assert_allclose(soft, ratios.ravel() / noise, atol=1e-3)

    weights = np.exp((distances.min(axis=1, keepdims=True) - distances) / noise)
    shares = weights / weights.sum(axis=1, keepdims=True)
    inliers = 0.99 * np.exp(-distances / noise).mean(axis=1) / (np.pi * noise)
    density = inliers + 0.01 * np.exp(-(abs(symbols) ** 2) / 1.5) / (np.pi * 1.5)
    plain = (
        np.log(density).sum(),
        np.log(density),
        shares @ scheme.points,
        shares @ abs(scheme.points) ** 2,
        inliers / density,
    )
    weighed = _kernels.weigh_points(symbols, scheme.points, noise, 0.01, 1.5)
    for got, expected in zip(weighed, plain, strict=True):
        np.testing.assert_allclose(got, expected, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("staggered", [False, True])
def test_the_tracker_with_its_loops_open_is_a_filter_and_an_equalizer(air, staggered):
    samples, taps, pulse = air.gaussian(2000), 0.2 * air.gaussian(5), Pulse(0.5)
    taps[2], period, first, phase, frequency = 1, 4.5, 60.2, 0.1, 0.03
    points = find_scheme("qam16").points
    tracker = _kernels.LinearTracker(
        matched_bank(pulse, period), points, taps, staggered, 0, first, period, phase, frequency
    )
    tracker.set_loops(0, 0, 0, 0)
    symbols, *_ = tracker.run(samples[:777], samples[777:], 1900, 0, 0)

    time = (np.arange(2000) - first) / period
    still = samples * np.exp(-2j * np.pi * (phase + frequency * time))

    def equalized(late):
        middles = np.arange(len(symbols))[:, None] + late + np.arange(-2, 3) / 2
        return pulse.shape(middles[..., None] - time) @ still / period @ taps

    expected = equalized(0).real + 1j * equalized(0.5 * staggered).imag
    np.testing.assert_allclose(symbols, expected, atol=0.01)


@pytest.mark.parametrize("level", [30, 1e6, 1e12])
def test_the_equalizer_does_not_run_away_on_strong_interference(air, level):
    points, taps = find_scheme("qam16").points, np.eye(11)[5]
    tracker = _kernels.LinearTracker(matched_bank(Pulse(), 4), points, taps, False, 0, 2, 4, 0, 0)
    tracker.set_loops(2e-3, 2e-3, 2e-3, 0.01)
    symbols, *_ = tracker.run([], level * air.gaussian(8000), 8000, 0, 0)
    assert len(symbols) == pytest.approx(2000, rel=0.05)
    assert abs(symbols).max() < 10 * level


@pytest.mark.parametrize("tones", [2, 4, 8])
def test_the_tone_bank_with_its_loops_open_is_a_matched_filter_a_tone(air, tones):
    samples, pulse, period, first, weight = air.gaussian(6000), Pulse(0.5), 9.3, 100.4, 0.7
    frequencies = np.linspace(-0.4, 0.3, tones)
    bank = _kernels.ToneBank(matched_bank(pulse, period), frequencies, first, period, weight)
    bank.set_loops(0, 0)
    soft_bits, labels, matches = bank.run(samples, 5900)

    time = np.arange(6000)
    filters = pulse.shape(np.arange(len(labels))[:, None] - (time - first) / period) / period
    sizes = abs(filters @ (samples[:, None] * np.exp(-2j * np.pi * np.outer(time, frequencies))))
    ranked = np.sort(sizes)
    np.testing.assert_allclose(sizes[range(len(labels)), labels], ranked[:, -1], atol=0.01)
    np.testing.assert_allclose(matches, np.c_[ranked[:, -1], ranked[:, -2] ** 2], atol=0.01)
    ones = [np.arange(tones) >> bit & 1 == 1 for bit in reversed(range(tones.bit_length() - 1))]
    ratios = np.transpose([sizes[:, one].max(1) - sizes[:, ~one].max(1) for one in ones])
    np.testing.assert_allclose(soft_bits, weight * ratios.ravel(), atol=0.01)
