"""The C++ kernels of the search for constellations, each against its plain NumPy form."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from gnuradio.umid.hcmi.mixture import OUTLIER_POWER, OUTLIER_SHARE
from gnuradio.umid.hcmi.scoring import SNRS_DB, table_of
from gnuradio.umid.modems.linear.refinement import Estimate
from gnuradio.umid.schemes import constellation, find_scheme
from scipy.special import logsumexp

RADII = (np.arange(64) + 0.5) * 2.8 / 64
RING = constellation("ring", np.exp(2j * np.pi * np.arange(7) / 7))


def densities(symbols, points, snr_db):
    noise = 1 / (1 + 10 ** (snr_db / 10))
    near = np.exp(-(abs(symbols[..., None] - points * np.sqrt(1 - noise)) ** 2) / noise).mean(-1)
    outliers = np.exp(-(abs(symbols) ** 2) / OUTLIER_POWER) / OUTLIER_POWER
    return ((1 - OUTLIER_SHARE) * near / noise + OUTLIER_SHARE * outliers) / np.pi


@pytest.mark.parametrize("scheme", [find_scheme("ask4"), find_scheme("qam32"), RING])
@pytest.mark.parametrize("row", [5, 11])
def test_a_table_sums_up_the_densities(scheme, row, air):
    table, turns = table_of(scheme), np.exp(2j * np.pi * np.arange(1024) / 1024)
    cells = densities(np.outer(RADII, turns), scheme.points, SNRS_DB[row])
    radial, shares = cells.mean(axis=1), cells * RADII[:, None] / (cells.T @ RADII).sum()
    np.testing.assert_allclose(table.radial_logs[row], np.log(radial), atol=1e-3)
    gain = np.sum(shares * np.log(cells / radial[:, None]))
    assert table.phase_gain_bound(row - 2) == pytest.approx(gain, abs=1e-3)

    symbols = air.gaussian(50)
    line, harmonic = table.carrier_line(symbols, row)
    means = abs(cells @ turns**harmonic) / cells.sum(axis=1)
    weights = means[np.minimum(abs(symbols) * 64 / 2.8, 63).astype(int)]
    assert table.line_share(row) == pytest.approx(shares.sum(axis=1) @ means**2, abs=1e-3)
    np.testing.assert_allclose(abs(line), weights, atol=1e-3)
    # The weights of one constellation share their axis.
    axes = (line * (symbols / abs(symbols)) ** -harmonic) ** 2
    assert abs(axes.sum()) == pytest.approx(abs(axes).sum(), rel=1e-3)


@pytest.mark.parametrize("name", ["ask2", "pam4", "qam16"])
def test_a_score_averages_over_gain_rotation_and_snr(name, rng, air):
    scheme, count = find_scheme(name), 60
    symbols = (rng.choice(scheme.points, count) + 0.25 * air.gaussian(count)) * np.exp(0.4j)
    symbols /= np.sqrt(np.mean(abs(symbols) ** 2))
    errors = np.arange(-2, 3)
    gains = np.exp(errors * (0.3 + np.std(abs(scheme.points) ** 2) / 2) / np.sqrt(count))
    turns = np.exp(2j * np.pi * np.arange(128) / 128 / scheme.symmetry)
    seen = np.multiply.outer(np.outer(turns, 1 / gains), symbols)
    logs = [np.log(densities(seen, scheme.points, db)).sum(-1) for db in np.arange(-6, 26, 0.5)]
    prior = -(errors**2) / 2 - logsumexp(-(errors**2) / 2) - 2 * count * np.log(gains)
    expected = logsumexp(logs + prior) - np.log(128 * 64)

    table = table_of(scheme)
    assert table.score(symbols).log_likelihood == pytest.approx(expected, abs=1.5)
    assert table.score_above(symbols, expected + 5) is None
    assert table.score_above(symbols, expected - 5) == table.score(symbols)


@pytest.mark.parametrize("rolloff", [0, 0.2, 0.6])
def test_the_pulse_its_centre_and_its_delay_are_found(rolloff, rng):
    count, size, shift, delay = 4000, 40_000, 500, 0.3
    bins = np.arange(-size // 2, size // 2) - shift
    skirt = np.clip((abs(bins / count) - 0.5) / (rolloff or 1) + 0.5, 0, 1)
    pulse = np.cos(np.pi / 2 * skirt) if rolloff else np.sinc(bins / count)
    spectrum = np.fft.fft(rng.choice([1, 1j, -1, -1j], count))[bins % count] * pulse
    spectrum *= np.exp(-2j * np.pi * bins / count * delay) / np.sqrt(np.mean(abs(spectrum) ** 2))
    rolloffs = np.arange(1, 10) / 10 if rolloff else np.zeros(1)
    above = np.roll(spectrum, -count)
    centre, best, found = _kernels.match_pulse(spectrum, above, 0.1, rolloffs, 0, 0.06, 20)
    assert centre == pytest.approx(shift / size, abs=0.003)
    assert rolloffs[best] == pytest.approx(rolloff)
    assert found == pytest.approx(delay, abs=0.01)


def test_unfolded_energy(air):
    symbols, rate, low, high = air.gaussian(240), 0.2, -1.3, 2.1
    grid = np.linspace(-0.5, 0.5, 33)
    aliases = grid + np.arange(-4, 5)[:, None]
    parts = (np.sinc(aliases) * np.sinc(aliases * rate)) ** 2 * (low < aliases) * (aliases < high)
    weights = np.interp(np.fft.fftfreq(240), grid, 1 / np.maximum(parts.sum(axis=0), 0.4))
    expected = abs(np.fft.fft(symbols)) ** 2 @ weights / 240
    assert _kernels.unfolded_energy(symbols, rate, low, high) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("count", [12, 101])
def test_correlations(air, count):
    symbols = np.convolve(air.gaussian(count), [1, 0.5j], "same") + 1
    steps = np.exp(1j * np.diff(np.angle(symbols)))
    steps -= steps.mean()

    def share(values, lag):
        return np.vdot(values[:-lag], values[lag:]) / np.vdot(values, values)

    expected = abs(share(symbols, 1)), abs(share(symbols, 11)), share(steps, 1).real
    np.testing.assert_allclose(_kernels.correlations(symbols, 11), expected, atol=1e-4)


def regressors(t2_samples, taps, late=0):
    rows = (len(t2_samples) - taps + 1) // 2
    return np.append(t2_samples, 0)[2 * np.arange(rows)[:, None] + np.arange(taps) + late]


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize(("rows", "taps"), [(1, 1), (9, 3), (203, 25)])
def test_the_equalizer_filters(air, rows, taps, staggered):
    t2_samples, weights = air.gaussian(2 * rows + taps - 1), air.gaussian(taps)
    early, late = (regressors(t2_samples, taps, lag) @ weights for lag in (0, staggered))
    output = _kernels.BlockEqualizer(t2_samples, taps, staggered).apply(weights)
    np.testing.assert_allclose(output, early.real + 1j * late.imag, atol=1e-4)


def echoed(rng, air, points, taps, staggered=False):
    """T/2-spaced samples through a channel with an echo, and the points sent."""
    sent, t2_samples = rng.choice(points, 1500), np.zeros(3000 + taps - 1, complex)
    t2_samples[taps // 2 :][:3000:2] += sent.real
    t2_samples[taps // 2 + staggered :][:3000:2] += 1j * sent.imag
    t2_samples = np.convolve(t2_samples, [0.1j, 0.5, 1, 0.5, 0.25j], "same")
    return t2_samples + 0.03 * air.gaussian(len(t2_samples)), sent


@pytest.mark.parametrize(("name", "is_on_line"), [("qam16", False), ("pam4", True)])
def test_a_blind_equalizer_opens_the_eye(rng, air, name, is_on_line):
    t2_samples, sent = echoed(rng, air, find_scheme(name).points, 11)
    equalizer = _kernels.BlockEqualizer(t2_samples, 11, False)
    output = equalizer.apply(equalizer.blind(np.eye(11)[5], is_on_line))
    assert np.mean(abs(output) ** 2) == pytest.approx(1, abs=1e-3)
    assert abs(np.corrcoef(output, sent)[0, 1]) ** 2 > 0.985


def refined(equalizer, points, taps, frees_taps):
    model = equalizer, points, False, 1e-4, OUTLIER_SHARE, OUTLIER_POWER
    return Estimate(*_kernels.refine(*model, taps, np.ones(1), 0, 0.1, frees_taps))


@pytest.mark.parametrize("staggered", [False, True])
def test_refinement_reaches_the_least_squares_taps(rng, air, staggered):
    points = find_scheme("oqpsk").points
    t2_samples, sent = echoed(rng, air, points, 9, staggered)
    early, late = (regressors(t2_samples, 9, lag) for lag in (0, staggered))
    rails = np.block([[early.real, -early.imag], [late.imag, late.real]])
    least = np.linalg.lstsq(rails, np.r_[sent.real, sent.imag], rcond=None)[1][0] / len(sent)
    fit = refined(_kernels.BlockEqualizer(t2_samples, 9, staggered), points, np.eye(9)[4], True)
    assert np.mean(abs(fit.symbols - sent) ** 2) == pytest.approx(least, rel=0.1)
    assert fit.error_power == pytest.approx(least, rel=0.1)
    assert fit.negentropy == pytest.approx(-len(sent) * np.log(4 * fit.noise), rel=0.01)


@pytest.mark.parametrize(("wander", "reach"), [(0, 0), (0.3, 16)])
def test_the_gain_is_predicted_from_the_neighbours(rng, air, wander, reach):
    points = find_scheme("psk4").points
    sent = rng.choice(points, 1003)
    output = sent * np.exp(1j * wander * np.sin(np.arange(1003) / 40)) + 0.15 * air.gaussian(1003)
    fit = refined(_kernels.BlockEqualizer(output.repeat(2), 1, False), points, [1], False)

    products, window = output * sent.conj(), np.ones(2 * reach + 1)
    expected = products.mean()
    if reach:
        others = np.convolve(products, window, "same") - products + expected
        expected = others / np.convolve(np.ones(1003), window, "same")
    assert fit.reach == reach
    np.testing.assert_allclose(fit.gains, expected, atol=0.01)
    assert fit.noise == pytest.approx(np.mean(abs(output / expected - sent) ** 2), rel=0.02)
