"""The C++ kernels that transform and find lines, each against its plain NumPy form."""

from itertools import product

import numpy as np
import pytest
from gnuradio.umid import _kernels
from gnuradio.umid.dsp.fourier import fast_size, smaller_size, snug_size
from gnuradio.umid.dsp.lines import follow_line
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import next_fast_len
from scipy.ndimage import median_filter
from scipy.optimize import minimize_scalar


@given(st.integers(1, 10**7))
def test_sizes(count):
    assert fast_size(count) == 8 * next_fast_len(-(-count // 8), real=True)
    assert count <= snug_size(count) == next_fast_len(snug_size(count), real=True)
    assert 0.8 * count <= smaller_size(count) <= count
    assert next_fast_len(smaller_size(count), real=True) == smaller_size(count)


@given(st.integers(1, 3000), st.integers(1, 19), st.floats(0.1, 1.2), st.booleans())
def test_transforms(least, rows, filled, is_real):
    size = next_fast_len(least, real=True)
    parts = np.random.default_rng(least).normal(size=(rows, max(int(filled * size), 1), 2))
    samples = parts[..., 0] if is_real else parts @ [1, 1j]
    spectra, tolerance = np.fft.fft(samples, size), 1e-5 * np.sqrt(size)
    np.testing.assert_allclose(_kernels.transform(samples, size, 1, False), spectra, atol=tolerance)
    np.testing.assert_allclose(
        _kernels.periodogram(samples, size) ** 0.5, abs(spectra), atol=tolerance
    )
    backward = _kernels.transform(samples, size, 1 / size, True)
    np.testing.assert_allclose(backward, np.fft.ifft(samples, size), atol=tolerance / size)


@pytest.mark.parametrize("size", [1 << 20, 8 * 3**5 * 5**3])
def test_a_long_transform_keeps_a_tone_120_db_above_its_errors(size):
    tone = np.exp(2j * np.pi * 12_345 * np.arange(size) / size)
    spectrum = _kernels.transform(tone, size, 1 / size, False)
    assert spectrum[12_345] == pytest.approx(1, abs=1e-5)
    assert abs(np.delete(spectrum, 12_345)).max() < 1e-6


def test_a_size_with_a_large_factor_is_refused():
    with pytest.raises(ValueError, match="prime factor"):
        _kernels.periodogram(np.ones(14), 14)


@pytest.mark.parametrize(("length", "hop", "size"), [(4, 1, 8), (64, 32, 64), (500, 300, 512)])
def test_spectrogram(rng, air, length, hop, size):
    samples, window = air.gaussian(3001), rng.random(length)
    frames = np.lib.stride_tricks.sliding_window_view(samples, length)[::hop]
    expected = abs(np.fft.fft(frames * window, size)) ** 2
    np.testing.assert_allclose(
        _kernels.spectrogram(samples, window, hop, size), expected, atol=0.01
    )


@pytest.mark.parametrize("is_real", [False, True])
def test_lines_stand_over_the_median_of_their_neighbourhood(air, is_real):
    time, tones = np.arange(1536), {0.3: 0.6, 0.1234: 0.4}
    feature = air.gaussian(1536) + sum(a * np.exp(2j * np.pi * f * time) for f, a in tones.items())
    feature = feature.real if is_real else feature
    [lines] = _kernels.find_lines(feature, [(0.05, 0.45)], 2)

    powers = abs(np.fft.fft(feature, 3072)[: 1536 if is_real else None]) ** 2
    background = median_filter(powers.reshape(48, -1).mean(axis=1), 7).repeat(len(powers) // 48)
    for (frequency, strength), true in zip(lines, tones, strict=True):
        assert frequency == pytest.approx(true, abs=1e-4)
        assert strength == pytest.approx((powers / background)[round(frequency * 3072)], rel=1e-3)


def test_sharpen(air):
    time = np.arange(1280)
    feature = np.exp(2j * np.pi * 0.2 * time) + air.gaussian(1280)

    def depth(offset):
        return -abs(feature @ np.exp(-2j * np.pi * (0.2 + offset / 1280) * time))

    peak = 0.2 + minimize_scalar(depth, bounds=(-0.5, 0.5), method="bounded").x / 1280
    assert _kernels.sharpen(feature, 0.2002) == pytest.approx(peak, abs=2e-6)


def test_the_ridge_is_the_best_of_all_paths(air):
    time = np.arange(5 * 4)
    samples = np.exp(2j * np.pi * (time**2 / 100 - 0.2 * time)) + 0.1 * air.gaussian(20)
    samples = samples[:19] / np.sqrt(np.mean(abs(samples[:19]) ** 2) / 4)
    powers = abs(np.fft.fft(samples[:16].reshape(4, 4), 8)) ** 2 / 4
    paths = [path for path in product(range(-3, 4), repeat=4) if abs(np.diff(path)).max() <= 2]
    best = max(paths, key=lambda p: powers[range(4), p].sum() - abs(np.diff(p)).sum())
    snr = powers[range(4), best].mean() - 1
    expected = 4 * (snr - np.log1p(snr) - 0.7) - abs(np.diff(best)).sum() - np.log(7)
    evidence, _, length, ridge = _kernels.ridge(samples, 0.5, 4, 4)
    assert (length, ridge) == (4, [step / 8 for step in best])
    assert evidence == pytest.approx(expected, rel=1e-4)


@given(st.integers(20, 3000), st.floats(-0.2, 0.2))
def test_a_steady_line_has_the_evidence_of_the_periodogram(count, frequency):
    trace = follow_line(3 * np.exp(2j * np.pi * frequency * np.arange(count)), 0.25)
    assert trace.evidence == pytest.approx(count - 2 * np.log(count) - 2.4, abs=0.06 * count)
    np.testing.assert_allclose(trace.cycles, frequency * np.arange(count), atol=1e-3)


@pytest.mark.parametrize("count", [999, 40_000])
def test_a_wandering_line_is_followed(air, count):
    time = np.linspace(0, 1, count)
    cycles = 0.1 * count * time + 6 * time**2 + 0.3 * np.sin(7 * time)
    trace = follow_line(np.exp(2j * np.pi * cycles) + 0.3 * air.gaussian(count), 0.25)
    assert abs(np.mean(np.exp(2j * np.pi * (trace.cycles - cycles))) - 1) < 0.1


@pytest.mark.parametrize(("size", "lag"), [(150, 6), (4000, 96)])
def test_ridges_are_scored_against_their_mirror_images(air, size, lag):
    samples = air.gaussian(size) + np.exp(1j * np.pi * 1e-3 * np.arange(size) ** 2)
    slopes = np.geomspace(4e-3, 1e-5, 45)
    powers = abs(np.fft.fft(samples[lag:] * samples[:-lag].conj(), size)) ** 2
    expected = []
    for bins in slopes * size:
        low = int((lag - 0.6) * bins)
        ridge = np.arange(low, max(round((lag + 0.6) * bins), low + 1)) + 1
        roots = np.cbrt(powers[[ridge, -ridge],].mean(axis=1) * size / powers[1:].sum())
        expected.append(3 * np.sqrt(len(ridge)) * (roots - np.maximum(roots[::-1], 1)))
    np.testing.assert_allclose(
        _kernels.score_ridges(samples, lag, 0.6, slopes).T, expected, atol=0.01
    )


@pytest.mark.parametrize(("count", "hop"), [(53, 1), (600, 3)])
def test_the_spectrum_of_lag_products(air, count, hop):
    early = air.gaussian(count)
    late, window = 1j * early + air.gaussian(count), np.ones(21)
    powers = abs(early) ** 2 + abs(late) ** 2
    levels = np.convolve(powers, window, "same") / np.convolve(np.ones(count), window, "same")
    products = late * early.conj() / (levels + powers.mean() / 2)
    pulses = (products / products.sum()).real.reshape(-1, hop).sum(axis=1)
    size = fast_size(4 * len(pulses))
    heights = abs(np.fft.fft(pulses - pulses.mean(), size))[: size // 2]
    heights *= np.sqrt(np.log(2) / np.median(heights[: size // 4] ** 2))
    np.testing.assert_allclose(_kernels.prefix_spectrum(early, late, 10, hop), heights, atol=1e-3)


@pytest.mark.parametrize("harmonics", [3, 16])
def test_the_best_pulse_train_is_found_by_its_weighted_harmonics(rng, harmonics):
    heights, numbers = np.sqrt(rng.exponential(size=900)), np.arange(1, harmonics + 1)[:, None]
    rates = np.arange(50.123, 75, 2 / harmonics)
    weights = np.sinc(numbers * (1 - rates / 77)) ** 2
    lines = heights.take(np.rint(numbers * rates).astype(int), mode="clip")
    scores = (weights * (lines - 0.886)).sum(axis=0) / (0.463 * np.linalg.norm(weights, axis=0))
    got = _kernels.best_pulse_train(heights, 50.123, 75, 77, harmonics)
    np.testing.assert_allclose(got, [rates[scores.argmax()], scores.max()], atol=1e-3)
