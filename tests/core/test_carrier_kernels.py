"""The C++ kernels that look at a signal around its carrier, each against its plain NumPy form."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from scipy.interpolate import interp1d


@pytest.mark.parametrize(("count", "first", "rate"), [(5, 0, 1), (700, 4.2, 0.13)])
def test_unwind(rng, air, count, first, rate):
    samples, cycles = air.gaussian(count), 1e4 + rng.normal(size=int(count * rate)).cumsum()
    phase = interp1d(first + np.arange(len(cycles)) / rate, cycles, fill_value="extrapolate")
    expected = samples * np.exp(-2j * np.pi * phase(np.arange(count)))
    np.testing.assert_allclose(_kernels.unwind(samples, cycles, first, rate), expected, atol=1e-5)


@pytest.mark.parametrize("is_tapered", [False, True])
def test_rail_spectra(air, is_tapered):
    samples, mean, turn = air.gaussian(87), 0.3 - 0.1j, np.exp(0.7j)
    taper = np.sin(np.pi * (np.arange(87) + 0.5) / 87) ** (2 * is_tapered)
    turned = (samples - mean) * turn * taper / np.sqrt(np.sum(taper**2))
    expected = 2 * abs(np.fft.fft([turned.real, turned.imag], 90)[:, 1:31]) ** 2
    got = _kernels.rail_spectra(samples, mean, turn, is_tapered, 90, 30)
    np.testing.assert_allclose(got, expected, atol=1e-4)


@pytest.mark.parametrize(("height", "width"), [(0, 1), (200, 1), (4, 100)])
def test_clear_power(rng, height, width):
    powers = rng.exponential(2, 1003)
    powers[300 : 300 + width] += height

    def clear(cell):
        excess = np.maximum(powers[: 1003 // cell * cell].reshape(-1, cell).mean(axis=1) / 2 - 1, 0)
        return 2 * cell * excess @ (excess - np.log1p(excess) > 20 / cell)

    expected = max(map(clear, [1, 4, 16, 64]))
    assert (expected > 0) == (height > 0)
    assert _kernels.clear_power(powers, 2, 20) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("count", [8, 9, 333])
def test_to_polar(air, count):
    samples = (2 + air.gaussian(count)) * np.exp(3j * np.arange(count))
    sizes, turns = abs(samples), samples[1:] * samples[:-1].conj()
    expected = np.angle(turns / turns.sum())
    summary, steps = _kernels.to_polar(samples)
    np.testing.assert_allclose(summary, [sizes.mean(), sizes.var(), np.log(sizes).sum()], 1e-4)
    np.testing.assert_allclose(steps, expected - expected.mean(), atol=1e-4)
