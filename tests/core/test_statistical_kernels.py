"""The C++ kernels that sum, score and fit, each against its plain NumPy form."""

from itertools import product

import numpy as np
import pytest
from gnuradio.umid import _kernels
from gnuradio.umid.dsp.resampling import filter_bank
from gnuradio.umid.dsp.spectra import colour
from gnuradio.umid.dsp.statistics import quantile
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.stats import norm


def sums_around(values, reach):
    return np.convolve(values, np.ones(2 * reach + 1))[reach : reach + len(values)]


@given(st.integers(1, 60), st.integers(0, 70), st.sampled_from(["f4", "f8", "c8"]))
def test_moving_sums(count, reach, kind):
    values = np.random.default_rng(count).normal(size=2 * count).view(complex)
    values = (values if kind == "c8" else values.real).astype(kind)
    sums, means = (_kernels.moving_sum(values, reach, are_means) for are_means in (False, True))
    assert sums.dtype == means.dtype == values.dtype
    np.testing.assert_allclose(sums, sums_around(values, reach), atol=1e-5)
    np.testing.assert_allclose(means, sums / sums_around(np.ones(count), reach), atol=1e-5)


def test_a_moving_sum_of_silence_is_zero_however_loud_the_past(rng):
    values = np.r_[1e9 * rng.exponential(size=1000), np.zeros(200)].astype(np.float32)
    assert not _kernels.moving_sum(values, 21, False)[1021:].any()


@pytest.mark.parametrize("depth", [0, 0.95])
def test_only_fading_is_levelled(air, depth):
    values = 3 * air.gaussian(1003) * (1 + depth * np.cos(np.arange(1003) / 70))
    powers = abs(values) ** 2
    slow = sums_around(powers, 20) / sums_around(np.ones(1003), 20) / powers.mean()
    squares = 1 / np.maximum(slow, 0.03) if depth else np.ones(1003)
    expected = np.sqrt(squares / np.mean(powers * squares))
    np.testing.assert_allclose(_kernels.levelling(values, 20, 4, 0.03), expected, rtol=1e-4)


@given(st.integers(0, 200), st.integers(1, 40), st.sampled_from([1, 2, 3, 19]))
def test_pool(rows, count, width):
    values = np.random.default_rng(rows).normal(size=(rows, width))
    expected = values[: rows // count * count].reshape(-1, count, width).mean(axis=1)
    np.testing.assert_allclose(_kernels.pool(values, count), expected, atol=1e-5)


@given(st.lists(st.integers(0, 4), max_size=40), st.integers(1, 7))
def test_running_counts(values, blocks):
    values, edges = np.array(values, int), len(values) * np.arange(blocks + 1) // blocks
    expected = [np.bincount(values[:edge], minlength=5) for edge in edges]
    np.testing.assert_array_equal(_kernels.running_counts(values, 5, blocks), expected)


@given(st.integers(1, 500), st.floats(0, 1), st.sampled_from([1, 3, 40, 10**6]), st.booleans())
def test_quantile(count, share, kinds, is_single):
    values = np.random.default_rng(count).integers(kinds, size=count).astype("df"[is_single])
    assert quantile(values, share) == pytest.approx(np.quantile(values.astype(float), share))


def test_the_colour_of_a_one_pole_process(air):
    pole = 0.8 * np.exp(1j)
    samples = lfilter([1], [1, -pole], air.gaussian(50_000))
    assert colour(samples) == pytest.approx(-np.log(1 - abs(pole) ** 2), abs=0.03)


@pytest.mark.parametrize("count", [1, 3, 50, 1001])
@pytest.mark.parametrize("is_floor_flat", [False, True])
def test_spectrum_likelihood(rng, count, is_floor_flat):
    powers = rng.exponential(size=count) * np.geomspace(0.01, 30, count)
    floors = np.full(count, 0.1) if is_floor_flat else np.linspace(0.02, 1, count)

    def likelihood(width):
        nats = 0
        for start in range(0, count, width):
            cell = powers[start : start + width]
            level = max(cell.mean(), floors[start + len(cell) // 2])
            nats += np.sum(np.log(np.pi * level) + cell / level) + 1
        return -nats

    widths = [width for power in range(1, 6) if (width := -(-count // 4**power)) >= 4]
    got = _kernels.spectrum_likelihood(powers, floors[:1] if is_floor_flat else floors)
    assert got == pytest.approx(max(map(likelihood, [count, *widths])), abs=1e-2)


@given(st.integers(1, 11), st.integers(0, 99))
def test_the_runs_are_the_best_of_all_ways_to_switch(count, seed):
    odds, cost = np.random.default_rng(seed).normal(0, 1.5, count), 1.2
    ways = np.array(list(product((0, 1), repeat=count)))
    totals = ways @ odds - cost * abs(np.diff(ways)).sum(axis=1)
    runs, total = _kernels.on_runs(odds, cost)
    best = np.flatnonzero(np.diff(ways[totals.argmax()], prepend=0, append=0))
    assert runs.ravel().tolist() == best.tolist()
    assert total == pytest.approx(totals.max(), abs=1e-4)


@pytest.mark.parametrize("is_circular", [False, True])
def test_levels_are_fitted_by_expectation_maximisation(rng, is_circular):
    values = rng.choice([0.02 if is_circular else 0.2, 0.6], 3000, p=[0.3, 0.7])
    counts = np.histogram((values + rng.normal(0, 0.04, 3000)) % 1, 96, (0, 1))[0]
    [got] = (
        p for p in _kernels.propose_levels(counts, is_circular, 3, 0.01, 0.1) if len(p[1]) == 2
    )
    smooth = gaussian_filter1d(counts * 1.0, 3, mode="wrap" if is_circular else "constant")
    means = (np.array([smooth[:40].argmax(), smooth.argmax()]) + 0.5) / 96
    shares, spread, outliers = 0.5, 3 / 96, 0.05

    for _ in range(8):
        offsets = (np.arange(96)[:, None] + 0.5) / 96 - means
        offsets -= np.rint(offsets) * is_circular
        parts = (1 - outliers) * shares * norm.pdf(offsets, scale=spread)
        density = parts.sum(axis=1) + outliers
        members = parts * (counts / density)[:, None]
        moves = np.average(offsets, axis=0, weights=members)
        means, shares = means + moves, members.sum(axis=0) / members.sum()
        spread = np.sqrt(np.average((offsets - moves) ** 2, weights=members))
        outliers = np.clip(1 - members.sum() / 3000, 0.005, 0.3)
    for value, expected in zip(got, (counts @ np.log(density), means, spread), strict=True):
        np.testing.assert_allclose(value, expected, rtol=1e-3)


@pytest.mark.parametrize("is_circular", [False, True])
def test_the_scatter_around_levels(rng, is_circular):
    places, weights = rng.random(300), rng.uniform(0.5, 1.5, 300)
    row = np.array([-0.3, 0.1, 0.4, 0.7, 1.1] if is_circular else [0.1, 0.4, 0.7])
    sizes, energies, before, following = _kernels.scatter_around(
        places, weights, row, is_circular, 0.1
    )

    nearest, weights = abs(places[:, None] - row).argmin(axis=1), weights / weights.mean()
    errors, owners = (places - row[nearest]) * np.sqrt(weights), (nearest - is_circular) % 3
    kept = abs(errors) < 0.1
    assert before == pytest.approx(errors[kept] @ errors[kept], rel=1e-4)
    owned = [kept & (owners == level) for level in range(3)]
    pairs = [(weights[own], errors[own]) for own in owned]
    trends = [(np.sqrt(w) * (w - w @ w / w.sum()), e) for w, e in pairs]
    assert following == pytest.approx(sum((t @ e) ** 2 / (t @ t) for t, e in trends), rel=1e-3)
    if not is_circular:
        columns = np.c_[np.pad(np.diff(row[nearest], 2), 1), row[nearest], np.ones(300)]
        errors -= columns @ np.linalg.lstsq(columns[kept], errors[kept], rcond=None)[0]
    assert sizes == [own.sum() for own in owned]
    np.testing.assert_allclose(energies, [errors[own] @ errors[own] for own in owned], rtol=1e-4)


@pytest.mark.parametrize("tones", [2, 4, 8])
def test_the_comb_is_the_line_through_the_tones_sent(rng, tones):
    levels = rng.integers(0, tones, 4000) - (tones - 1) / 2
    frequencies = 0.7 + 1.3 * levels + rng.normal(0, 0.2, 4000)
    comb = _kernels.fit_comb(frequencies, tones, 0.22, 0.12)
    np.testing.assert_allclose(comb, np.polyfit(levels, frequencies, 1)[::-1], atol=0.02)


@given(st.lists(st.integers(0, 2), max_size=80), st.integers(1, 6))
def test_first_occurrences(digits, length):
    padded = [0] * (length - 1) + digits
    words = [tuple(padded[at : at + length]) for at in range(len(digits))]
    expected = [at for at, word in enumerate(words) if word not in words[:at]]
    assert _kernels.first_occurrences(np.array(digits, int), 3, length).tolist() == expected


def test_a_ramp_is_clipped(rng):
    values = rng.normal(size=(3, 7))
    expected = np.clip(2 * values + 1, -0.5, 2)
    np.testing.assert_allclose(_kernels.ramp(values, 2, 1, -0.5, 2), expected, atol=1e-6)


def test_an_even_bank_is_its_response_at_each_delay():
    def response(delay):
        return np.maximum(1 - abs(delay) / 3, 0)

    got = _kernels.even_bank(response(np.arange(3001) / 1000), 1000, 2, 4, 5)
    np.testing.assert_allclose(got, 2 * filter_bank(response, 4, 5), atol=1e-5)


@given(st.integers(1, 200), st.floats(0, 1))
def test_summaries_in_single_precision(count, share):
    values = np.random.default_rng(count).normal(size=count).astype(np.float32)
    assert _kernels.total(values) == pytest.approx(values.sum(dtype=float), abs=1e-4)
    assert _kernels.quantile(values, share) == pytest.approx(np.quantile(values, share), abs=1e-5)


@given(st.integers(0, 200))
def test_peak_and_energy(count):
    values = np.random.default_rng(count).normal(size=count)
    expected = abs(values).max(initial=0), values @ values
    assert _kernels.peak_and_energy(values) == pytest.approx(expected, rel=1e-5)
    assert np.isnan(_kernels.peak_and_energy(np.append(values, np.nan))[1])
