"""The kernels of the search for tones, each against a plain statement of it."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from gnuradio.umid.dsp.resampling import filter_bank
from scipy import ndimage
from scipy.special import i0e, logsumexp

NEAREST_SAMPLE = filter_bank(lambda delay: 1.0 * (abs(delay) < 0.5), 1, phases=1)
LENGTH = 10


def trellis(tones, inverse_bt, weight, diffusion):
    labels = list(range(tones))
    return _kernels.ToneTrellis(
        NEAREST_SAMPLE, labels, 0.9, LENGTH, inverse_bt, -0.5, LENGTH, weight, diffusion
    )


@pytest.mark.parametrize("tones", [2, 4, 8])
def test_the_trellis_without_memory_of_phase_is_a_bank_of_matched_filters(air, tones):
    count, weight, levels = 50, 0.7, np.arange(tones) - (tones - 1) / 2
    waves = np.exp(2j * np.pi * 0.9 * np.outer(levels, np.arange(LENGTH)) / LENGTH)
    samples = air.gaussian(LENGTH * count)
    detector = trellis(tones, None, weight, 1e9)
    ratios, ones, _ = detector.run(samples, LENGTH * count - 1)

    sizes = weight * abs(samples.reshape(count, LENGTH) @ waves.conj().T)
    logs = np.log(i0e(sizes)) + sizes
    expected = logsumexp(logs, axis=1) - np.log(tones)
    np.testing.assert_allclose(ratios, expected, atol=0.01)
    evidence = trellis(tones, None, weight, 1e9).evidence(samples, 0, 1e3)
    assert evidence == pytest.approx(expected.sum(), abs=0.1)
    width = tones.bit_length() - 1
    shares = np.exp(logs - logsumexp(logs, axis=1, keepdims=True))
    expected = shares @ (np.arange(tones)[:, None] >> np.arange(width)[::-1] & 1)
    np.testing.assert_allclose(
        ones.reshape(-1, width)[detector.lag :], expected[: -detector.lag], atol=0.01
    )


@pytest.mark.parametrize("inverse_bt", [0, 1.2])
@pytest.mark.parametrize("tones", [2, 4, 8])
def test_the_trellis_with_a_steady_phase_adds_its_intervals_coherently(rng, air, tones, inverse_bt):
    count, weight, fine = 40, 8.0, 64
    numbers = rng.integers(0, tones, count + 1)
    frequency = 0.9 * (numbers - (tones - 1) / 2).repeat(LENGTH * fine)
    frequency = ndimage.gaussian_filter1d(frequency, 0.1325 * inverse_bt * LENGTH * fine + 0.01)
    cycles = (frequency.cumsum() - frequency) / (LENGTH * fine)
    sent = np.exp(2j * np.pi * cycles[(LENGTH + 1) * fine // 2 :: fine][: count * LENGTH])
    samples = sent * np.exp(1j) + 0.3 * air.gaussian(len(sent))
    size = weight * abs(np.vdot(sent, samples))
    expected = size + np.log(i0e(size)) - (count + 1) * np.log(tones)
    evidence = trellis(tones, inverse_bt, weight, 0).evidence(samples, 0, 1e3)
    assert evidence == pytest.approx(expected, abs=0.3)
    decided = trellis(tones, inverse_bt, weight, 0).decide(samples)
    assert len(decided) > count / 2 and np.array_equal(decided, numbers[1 : len(decided) + 1])


@pytest.mark.parametrize(("hop", "reach"), [(1, 4), (3, 3), (5, 1)])
def test_two_tones_are_compared_by_their_filters_presence(hop, reach, tones, air, rng):
    bits, frequencies = rng.integers(2, size=200), [-0.05, 0.05]
    samples = tones.keyed(bits, 30, 3, gains=[[1, 1], [0.6, 0.6]]) + 0.05 * air.gaussian(6000)
    power, lead, (lengths, is_high, share) = _kernels.compare_tones(
        samples, frequencies, hop, reach, 10**6, 0.05
    )
    mixed = samples * np.exp(-2j * np.pi * np.outer(frequencies, np.arange(6000)))
    means = mixed.reshape(2, -1, hop).mean(axis=2)
    sizes = abs(ndimage.uniform_filter1d(means, 2 * reach + 1, mode="constant"))
    levels = np.sqrt((sizes**4).sum(axis=1) / (sizes**2).sum(axis=1))[:, None]
    low, high = (sizes - levels / 2) * levels
    np.testing.assert_allclose(lead, high - low, atol=1e-3)
    assert power == pytest.approx(np.mean(sizes.max(axis=0) ** 2), rel=1e-3)
    changes = np.flatnonzero(np.diff(bits))
    np.testing.assert_allclose(lengths, 30 * np.diff(changes), atol=4)
    assert np.array_equal(is_high, bits[changes[1:]]) and share == 1


@pytest.mark.parametrize(("lead_hop", "hop", "reach"), [(1, 1, 3), (6, 2, 2), (2, 3, 1)])
def test_two_tones_are_measured_inside_their_runs(lead_hop, hop, reach, tones, air, rng):
    bits = rng.integers(2, size=200)
    samples = tones.keyed(bits, 30, 3) + 0.05 * air.gaussian(6000)
    lead = (bits - 0.5).repeat(30 // lead_hop)
    measured = _kernels.measure_tones(samples, lead, lead_hop, [-0.04, 0.07], hop, reach)
    assert measured == pytest.approx([-0.05, 0.05], abs=3e-4)


@pytest.mark.parametrize(("count", "length", "hop"), [(12, 12, 3), (500, 4, 1), (999, 20, 7)])
def test_sharpness_is_the_sum_of_each_frames_squared_periodogram(count, length, hop, air):
    samples = air.gaussian(count)
    frames = np.lib.stride_tricks.sliding_window_view(samples, length)[::hop]
    expected = (abs(np.fft.fft(frames, 2 * length)) ** 4).sum(axis=1)
    np.testing.assert_allclose(_kernels.sharpness(samples, length, hop), expected, rtol=1e-4)


@pytest.mark.parametrize("count", [0, 1, 37])
def test_the_strongest_tone_of_each_row(count, rng):
    frequencies, phasors = rng.uniform(-5.5, 5.5, count), rng.uniform(1, 2, count) * 1j
    rows = phasors[:, None] * np.exp(2j * np.pi * np.outer(frequencies, np.arange(12) / 12))
    measured, peaks = _kernels.strongest_tones(rows)
    np.testing.assert_allclose(measured, frequencies, atol=0.01)
    spectra = np.fft.fft(rows, 48) / 12
    np.testing.assert_allclose(peaks, spectra[range(count), abs(spectra).argmax(1)], atol=1e-4)


def test_the_moments_of_each_bins_share_of_its_frame(air):
    samples, window = air.gaussian(32 * 21 + 5), np.hanning(32)
    powers = abs(np.fft.fft(samples[:-5].reshape(21, 32) * window)) ** 2
    shares = powers / powers.sum(axis=1, keepdims=True)
    expected = (shares**2).mean(axis=0).sum(), (shares.mean(axis=0) ** 2).sum()
    assert _kernels.share_moments(samples, window) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("offset", [-0.3, 0.0, 0.2])
def test_the_edge_loop_settles_between_the_edges_however_they_come(offset, rng):
    edges = np.cumsum(rng.integers(1, 4, 200)) + offset + 0.05 * rng.normal(size=200)
    tones, stop = np.arange(200) % 2, edges[-1] + 2
    middles = _kernels.EdgeLoop(-1, 0.2, 0, 256).run(edges, tones, stop)
    np.testing.assert_allclose(middles[5:], np.arange(5.5, len(middles)) + offset, atol=0.08)
    loop = _kernels.EdgeLoop(-1, 0.2, 0, 256)
    halves = loop.run(edges[:77], tones[:77], edges[77]), loop.run(edges[77:], tones[77:], stop)
    np.testing.assert_array_equal(np.concatenate(halves), middles)


def test_a_start_bit_sets_the_edge_loop_at_once():
    middles = _kernels.EdgeLoop(1, 0.2, 0.25, 256).run([1, 3, 4, 6, 8.4], [1, 0, 1, 0, 1], 10)
    np.testing.assert_allclose(middles[-3:], [7.5, 8.9, 9.9])
