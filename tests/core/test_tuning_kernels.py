"""The C++ kernels that cut a signal out of the input, each against its plain NumPy form."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from gnuradio.umid.dsp.pulses import Pulse
from gnuradio.umid.dsp.resampling import Tuner, decimated, lowpass_bank, matched_bank
from gnuradio.umid.schemes import find_scheme
from hypothesis import given
from hypothesis import strategies as st


def tone(frequency, count):
    return np.exp(2j * np.pi * frequency * np.arange(count))


@given(st.integers(0, 6000), st.integers(1, 40), st.floats(-0.5, 0.5), st.integers(1, 5))
def test_a_decimator_mixes_and_filters_whatever_the_chunks(count, step, frequency, chunks):
    samples = np.random.default_rng(count).normal(size=2 * count).view(complex)
    bank = lowpass_bank(0.2 / step, 0.5 / step, 1)
    decimator, taps = _kernels.Decimator(bank, frequency, step), bank[0, ::2]
    got = [decimator.run(part, False) for part in np.array_split(samples, chunks)]
    filtered = np.convolve(np.r_[samples * tone(frequency, count), 0], taps[::-1])
    expected = filtered[len(taps) // 2 :][:count:step]
    np.testing.assert_allclose(np.concatenate([*got, decimator.run([], True)]), expected, atol=1e-4)


@pytest.mark.parametrize("bandwidth", [0.01, 0.03])
@pytest.mark.parametrize("offset", [0, -0.49, 0.49, 0.76, -1.5, 4.3, 5, 20])
def test_a_tuner_passes_its_band_and_stops_the_rest(bandwidth, offset):
    tuner = Tuner(0.1, bandwidth, 20)
    output = np.r_[tuner.process(tone(0.1 + offset * bandwidth, 8000)), tuner.flush()]
    expected = tone(20 * offset * bandwidth, 400) * (abs(offset) < 0.5)
    np.testing.assert_allclose(output[50:-50], expected[50:-50], atol=3e-3)


def test_no_strong_neighbour_folds_into_a_decimated_band():
    wanted = tone(0.204, 20_000)
    output, step = decimated(wanted, 0.2, 0.01)
    np.testing.assert_allclose(output[9:-9], tone(0.004 * step, len(output))[9:-9], atol=1e-3)
    for alias in (1 / step - 0.005, 1 / step + 0.005, -3 / step):
        assert abs(decimated(tone(0.2 + alias, 20_000), 0.2, 0.01)[0][9:-9]).max() < 2e-4


@pytest.mark.parametrize("size", [2048, 40_000])
def test_the_edges_of_a_band_leave_out_its_noise_and_its_line(rng, size):
    levels, first = np.ones(size), -size // 4
    levels[-size // 10 :] = levels[: size // 5] = 100
    samples = np.fft.ifft(rng.normal(size=2 * size).view(complex) * np.sqrt(levels * size / 2))
    edges = _kernels.band_edges(samples + 9 * tone(0.1, size), size, first, size, 1, [0.01, 0.25])
    expected = [[-0.097, 0.197], [-0.025, 0.125]]
    np.testing.assert_allclose((np.array(edges) + first) / size, expected, atol=0.02)
    assert not _kernels.band_edges(samples, size, first, size, 1e3, [0.01])


@pytest.mark.parametrize("name", ["ask2", "psk2", "psk8", "qam16"])
@pytest.mark.parametrize("turn", [0, 1 / 8])
def test_a_known_burst_is_locked_from_a_rough_clock_and_carrier(rng, name, turn):
    scheme, pulse, period, first, centre = find_scheme(name), Pulse(0.35), 4.002, 2.7, 0.0513
    sent, time = rng.integers(0, scheme.order, 300), np.arange(1200)
    pulses = pulse.shape((time[:, None] - first) / period - np.arange(300))
    samples = 0.7j * pulses @ (scheme.points[sent] * tone(turn, 300)) * tone(centre, 1200)
    samples += 0.03 * rng.normal(size=2400).view(complex)
    bank, harmonic = matched_bank(pulse, 4), scheme.symmetry
    *got, gain, noise, symbols, decided = _kernels.relock(
        samples, bank, scheme.points, 4, 0.05, turn, harmonic, 1, 1 / 20, False
    )
    assert (abs(np.array(got) - [period, first, centre]) < [5e-4, 0.08, 2e-5]).all()
    assert noise == pytest.approx(2 * 0.03**2 / 0.7**2 / period, rel=0.4)
    np.testing.assert_allclose((gain * symbols)[9:-9], 0.7j * scheme.points[sent][9:-9], atol=0.12)
    np.testing.assert_allclose(symbols[9:-9], scheme.points[decided][9:-9], atol=0.15)


@given(st.integers(2, 60))
def test_a_line_is_fitted(count):
    values, time = np.random.default_rng(count).normal(size=count), np.arange(count)
    slope, first = np.polyfit(time, values, 1)
    expected = first, slope, abs(values - first - slope * time).max()
    assert _kernels.fit_line(values) == pytest.approx(expected, abs=1e-9)


@given(st.integers(1, 64), st.integers(-70, 70), st.integers(-9, 0), st.integers(1, 9))
def test_a_band_is_cut_out_at_unit_power(length, middle, low, high):
    samples = np.random.default_rng(length).normal(size=2 * length).view(complex)
    bins, spectrum = np.arange(low, high + 1), np.zeros(30, complex)
    spectrum[bins] = np.fft.fft(samples, 64)[(middle + bins) % 64]
    expected = np.fft.ifft(spectrum)[:25] * 30 / 64
    got, gain = _kernels.cut_out(samples, 64, middle, low, high, 30, 25)
    np.testing.assert_allclose(got / gain, expected, atol=1e-5)
    assert np.mean(abs(got) ** 2) == pytest.approx(1, rel=1e-4)


@given(st.lists(st.integers(3, 20), min_size=1, max_size=40).map(np.array))
def test_the_extremes_are_counted(values):
    depths = np.minimum(values - values.min(), values.max() - values)
    expected = np.sum(depths == 0), np.sum((depths > 0) & (depths < np.ptp(values) / 4))
    assert _kernels.count_extremes(values, 1 / 4) == expected
