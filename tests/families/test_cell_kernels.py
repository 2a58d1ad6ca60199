"""The C++ kernels for OFDM's grids, each against its plain NumPy form."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from gnuradio.umid.modems.ofdm.equalizer import Equalizer
from gnuradio.umid.schemes import find_scheme
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import convolve2d

SHAPES = st.tuples(st.integers(1, 12), st.integers(1, 40))


def noise(shape, seed=0):
    return np.random.default_rng([seed, *shape]).normal(size=(*shape, 2)) @ [1, 1j]


def offsets(count):
    return np.arange(count) - count // 2


def ramped(phases, slopes, count):
    return np.exp(2j * np.pi * (phases[:, None] + slopes[:, None] * offsets(count)))


@given(SHAPES, st.integers(1, 4))
def test_rows_are_turned_and_pooled(shape, pooled):
    grid, ramps = noise(shape), 1000 * noise((2, shape[0])).real
    turned = (grid * ramped(*ramps, shape[1]))[: shape[0] // pooled * pooled]
    expected = turned.reshape(-1, pooled, shape[1]).sum(axis=1)
    np.testing.assert_allclose(_kernels.turn_rows(grid, ramps, pooled), expected, atol=1e-4)


@pytest.mark.parametrize(("shape", "bend"), [((21, 50), 0), ((300, 37), 2e-5)])
def test_a_steady_clock_and_a_drifting_carrier_are_measured(shape, bend):
    time = offsets(shape[0])
    ramps = np.array([0.23 * time + bend * time**2, 1e-3 * time])
    grid = ramped(*ramps, shape[1]) * np.exp(1j * np.arange(shape[1]) ** 2) + 0.2 * noise(shape)
    misses = _kernels.steady_ramps(grid, 0.002, 32) - ramps
    assert abs(misses * [[1], [shape[1] / 2]]).max() < 0.03


@given(SHAPES, st.booleans())
def test_cells_are_compared_and_divided(shape, is_steady):
    grid, decided, channel = noise(shape), 5 + noise(shape, 1), noise(shape, 2)
    channel = channel[:1] if is_steady else channel
    expected = [grid * decided.conj() + 0.1 * channel, abs(decided) ** 2 + 0.1]
    got = _kernels.compare_cells(grid, decided, channel, 0.1)
    np.testing.assert_allclose(got, expected, atol=1e-4)
    np.testing.assert_allclose(_kernels.match_rows(grid, grid[0]), grid @ grid[0].conj(), atol=1e-4)
    got = _kernels.divide_cells(grid, decided)
    np.testing.assert_allclose(got, [grid / decided, abs(decided) ** 2], atol=1e-4)


def test_prefixes_are_found_where_they_were_sent():
    symbols = noise((90, 64))
    symbols[20:23] = 0
    sent = np.c_[symbols[:, -15:], symbols]
    samples = np.r_[
        np.zeros(200), sent[:50].ravel(), np.zeros(437), sent[50:].ravel(), np.zeros(99)
    ]
    samples = samples * np.exp(0.01j * np.arange(len(samples))) + 0.1 * noise((len(samples),))
    early, late = samples[:-64], samples[64:]
    prefixes, places = _kernels.PrefixSums(early, late, 15, 1), np.arange(150, 900)

    terms = late * early.conj(), abs(early) ** 2 + abs(late) ** 2
    products, energies = (np.convolve(each, np.ones(15), "same")[places] for each in terms)
    alike = prefixes.in_phase(places)
    np.testing.assert_allclose(alike, (2 * products / energies * np.exp(-0.64j)).real, atol=0.05)
    odds = 15 * np.log((1 - 0.9**2) / (1 - 0.9 * alike) ** 2)
    np.testing.assert_allclose(prefixes.odds(places, 0.9), odds, atol=1e-3)

    firsts, periods, marks, correlations = zip(*prefixes.bursts(79.05, 0.9, 1, 14, -3), strict=True)
    np.testing.assert_allclose(firsts, [207, 207 + 50 * 79 + 437], atol=0.7)
    np.testing.assert_allclose(periods, 79, atol=0.02)
    np.testing.assert_array_equal(np.concatenate(marks), symbols.any(axis=1))
    np.testing.assert_allclose(correlations, np.exp(0.64j), atol=0.1)


@pytest.mark.parametrize("count", [13, 64, 601])
def test_ramps_are_measured(rng, count):
    phases, cycles = rng.uniform(-0.45, 0.45, 9), rng.uniform(-2, 2, 9)
    got = _kernels.fit_ramps(ramped(phases, cycles / count, count), 2.5)
    np.testing.assert_allclose(got * [[1], [count]], [phases, cycles], atol=0.01)


@given(SHAPES, st.sampled_from([2, 4, 8]), st.booleans())
def test_cells_are_stripped(shape, order, is_steady):
    grid, amplitudes = noise(shape), 0.5 + abs(noise((1 if is_steady else shape[0], shape[1]), 1))
    grid[0, 0] = 0
    sizes = np.minimum(abs(grid) / amplitudes, 1.5) ** (4 if order == 4 else 2)
    expected = sizes * np.exp(1j * order * np.angle(grid))
    got = _kernels.strip_cells(grid, amplitudes, order, 1.5)
    np.testing.assert_allclose(got, expected, atol=1e-4)


@given(SHAPES, st.integers(0, 13), st.integers(0, 9), st.booleans())
def test_neighbour_means(shape, symbols, subcarriers, has_own):
    values, weights = noise(shape), 1 + abs(noise(shape, 1))
    window = np.ones((2 * symbols + 1, 2 * subcarriers + 1))
    window[symbols, subcarriers] = has_own
    sums, totals = (convolve2d(each, window, "same") for each in (values, weights))
    expected = sums / (totals + 0.5 if has_own else np.maximum(totals, 0.5))
    got = _kernels.neighbour_means(values, weights, symbols, subcarriers, has_own, 0.5)
    np.testing.assert_allclose(np.broadcast_to(got, shape), expected, atol=1e-4)


@given(SHAPES, st.sampled_from(["psk2", "psk4", "psk8", "qam16", "qam256"]), st.booleans())
def test_cells_are_decided(shape, scheme, is_steady):
    grid, channel = noise(shape), 4 + noise((1 if is_steady else shape[0], shape[1]), 1)
    grid, used, points = grid * channel, noise(shape, 2).real > -1, find_scheme(scheme).points
    decided, sums = _kernels.decide_cells(grid, channel, used, points)

    chosen = points[abs((grid / channel)[..., None] - points).argmin(axis=2)] * used
    expected, k = channel * chosen, offsets(shape[1])
    turns, powers = (grid * expected.conj()).imag, abs(expected) ** 2
    terms = [abs(grid - expected) ** 2 * used, used, turns, turns * k, powers, powers * k**2]
    np.testing.assert_allclose(decided, chosen, atol=1e-5)
    np.testing.assert_allclose(sums, np.sum(terms, axis=2), rtol=1e-4, atol=1e-2)


def test_a_fading_grid_with_a_long_pause_stays_finite():
    scheme, is_used = find_scheme("psk4"), np.ones((200, 40), bool)
    is_used[60:140] = False
    grid = noise(is_used.shape) * np.geomspace(30, 1, 200)[:, None]
    assert np.isfinite(Equalizer(scheme)(grid.astype(np.complex64), is_used).cells).all()
