"""The C++ kernels for on-off keying, each against its plain NumPy form or a known truth."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.special import sici
from scipy.stats import norm


@pytest.mark.parametrize(("low", "share"), [(0.2, 0.5), (-3, 0.02)])
def test_two_levels_are_parted(rng, low, share):
    is_on = rng.random(3001) < share
    values = low + 5 * is_on + rng.normal(size=3001) * np.where(is_on, 0.4, 0.2)
    quartiles = np.array([np.quantile(values[is_on == on], [0.25, 0.5, 0.75]) for on in (0, 1)])
    expected = [*quartiles[:, 1], *quartiles[:, 2] - quartiles[:, 0]]
    np.testing.assert_allclose(_kernels.part_levels(values, 3.8), expected, atol=0.05)
    assert _kernels.part_levels(rng.normal(size=3001), 3.8) is None


@given(st.integers(1, 100), st.booleans())
def test_a_schmitt_trigger(count, is_on):
    values = np.random.default_rng(count).normal(size=count)
    beyond = 1 + np.flatnonzero(abs(values[1:]) > 1)
    after = beyond[np.diff(values[beyond] > 0, prepend=is_on)]
    parts = (abs(values[after]) - 1) / abs(values[after] - values[after - 1])
    got = _kernels.schmitt_edges(values, 1, is_on)
    np.testing.assert_allclose(got, after - np.minimum(parts, 1), atol=1e-4)


def test_each_length_is_predicted_from_the_earlier_ones(rng):
    lengths = rng.choice([20, 40, 60], 45) + rng.normal(0, 1, 45)
    recurring, humped, jitter = _kernels.weigh_lengths(lengths)

    predicted = lognormal = 0
    for side in (lengths[::2], lengths[1::2]):
        widths = np.hypot(jitter * np.sqrt(_kernels.shortest_run(lengths) * side), 0.1)
        earlier = np.tril(norm.pdf(side[:, None] - side, scale=widths[:, None]), -1).sum(axis=1)
        logs = np.log(side)
        fresh = norm.pdf(logs - logs.mean()) / side
        predicted += np.log((earlier + fresh) / np.arange(1, len(side) + 1))[1:].sum()
        lognormal += (norm.logpdf(logs[1:], logs[1:].mean(), logs[1:].std()) - logs[1:]).sum()
    assert jitter == pytest.approx(0.04)
    assert recurring == pytest.approx(predicted, abs=0.01)
    assert humped == pytest.approx(lognormal - 2, abs=3)


@pytest.mark.parametrize(
    ("pulses", "gaps", "rest", "is_code"),
    [
        ([1, 3], [1, 3], 30, True),
        ([1], [2, 4], 30, True),
        ([1, 3], [1, 3], 3, False),
        ([1], [1], 30, False),
        ([1, 2, 3, 5], [1, 2], 30, False),
    ],
)
def test_a_pulse_code_has_few_lengths_and_rests(rng, pulses, gaps, rest, is_code):
    lengths = np.c_[rng.choice(pulses, 80), rng.choice(gaps, 80)].ravel()
    lengths[41] = rest
    assert _kernels.is_pulse_code(lengths * rng.uniform(9.5, 10.5, 160)) == is_code


def test_the_basis_holds_the_keying_its_edges_and_its_settling():
    edges, times = np.array([-0.5, 30.2, 80.7, 95.5, 600.0, 699.4]), np.arange(700)
    places, basis = _kernels.keying_basis(edges, 700, False)
    key = basis[0]
    assert places.tolist() == times.tolist()
    band_limited = sici(np.pi * (times[:, None] - edges))[0] @ [1, -1, 1, -1, 1, -1] / np.pi
    np.testing.assert_allclose(key, band_limited, atol=0.02)
    for shift in range(6):
        slopes = (basis[1 + shift] - basis[7 + shift])[5 - shift : 690 - shift]
        np.testing.assert_allclose(slopes, np.diff(key)[1:686], atol=1e-5)
    for row, time in zip(basis[13:], (9, 33, 129, 513), strict=True):
        np.testing.assert_allclose(row[1:], np.convolve(key, np.ones(time))[:699] / time, atol=1e-5)

    near, part = _kernels.keying_basis(edges, 700, True)
    assert near.tolist() == np.flatnonzero(np.convolve(key > 0.5, np.ones(5), "same")).tolist()
    np.testing.assert_array_equal(part, basis[:, near])


def test_phases_are_predicted_by_the_best_memory(rng, air):
    places, noise = np.arange(203), 0.01
    onsets, key, blind = places // 20 * 20, rng.uniform(0.3, 1, 203), rng.uniform(1, 2, 203)
    samples = key * np.exp(2j * onsets) + noise**0.5 * air.gaussian(203)
    memories = [(16, False), (16, True), (1, True)]
    cost, turned, is_known = _kernels.predict_phases(samples, key, blind, onsets, noise, memories)

    spans = [slice(max(i - 16, onsets[i]), i) for i in places]
    expected = samples * np.exp(-1j * np.angle([samples[span] @ key[span] for span in spans]))
    known = np.array([key[span] @ key[span] > 0.25 for span in spans])
    miss = np.mean(((abs(samples) - expected.real) * abs(samples) * key)[known])
    np.testing.assert_array_equal(is_known, known)
    np.testing.assert_allclose(turned, expected, atol=1e-4)
    assert cost == pytest.approx(
        known.sum() * np.log1p(4 * miss / noise) / 2 + blind @ ~known, 1e-3
    )


@pytest.mark.parametrize("late", [0.1, 0.3, 0.45])
def test_chips_that_spill_over_are_read(rng, late):
    sent, noise = np.r_[1, rng.integers(2, size=200), 1, 0], rng.normal(0, 0.03, 203)
    envelope = 3 * (np.convolve(sent, [1 - late, late])[:-1] + noise)
    np.testing.assert_array_equal(_kernels.likeliest_chips(envelope), sent)

    carrier, across = np.exp(1j + 2j * np.pi / 18 * np.arange(203)), rng.normal(0, 0.09, 203)
    likelihood, energy = _kernels.explain_chips((envelope + 1j * across) * carrier, 1e-4, 0.15)
    assert energy == pytest.approx(9 * noise @ noise + across @ across, rel=0.05)
    by_noise = -203 * np.log(np.pi * np.e * energy / 203)
    assert likelihood == pytest.approx(by_noise - 203 * np.log(2) - 4 * np.log(203), abs=15)
    assert _kernels.explain_chips(sent.repeat(3)[:203] + noise, 1e-4, 0.15) is None


def test_white_real_noise_has_a_gaussians_likelihood(rng):
    values = rng.normal(0, 3, 1001)
    expected = norm.logpdf(values, scale=values.std()).sum()
    assert _kernels.real_likelihood(values, 1e-3) == pytest.approx(expected, abs=4)


@given(st.integers(1, 300), st.integers(1, 20), st.integers(2, 9))
def test_the_upper_envelope_is_a_closing(count, block, reach):
    values = np.random.default_rng(count).normal(size=count).astype(np.float32)
    peaks = np.pad(np.maximum.reduceat(values, range(0, count, block)), 2 * reach, "edge")
    closed = minimum_filter1d(maximum_filter1d(peaks, 2 * reach + 1), 2 * reach - 3)
    expected = closed[2 * reach : -2 * reach].repeat(block)[:count]
    np.testing.assert_array_equal(_kernels.upper_envelope(values, block, reach), expected)


def test_switches_lie_where_the_values_cross_a_half():
    values = [1, 1, 1, 0.75, 0, 0, 0.6, 0, 0, 0.25, 1, 1, 1]
    expected = [-0.5, 3 + 1 / 3, 9 + 1 / 3, 12.5]
    np.testing.assert_allclose(_kernels.switch_times(values, 0.3), expected, atol=1e-6)
