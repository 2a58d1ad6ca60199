"""What paths, oscillators and cheap radios do to a signal."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.schemes import find_scheme
from scipy import signal

PER_SYMBOL, SYMBOLS = 6, 6000


def time(samples):
    return np.arange(len(samples)) / PER_SYMBOL


def echoes(samples, rng):
    return signal.lfilter(np.r_[1, np.zeros(6), 0.3j, np.zeros(6), -0.12], 1, samples)


def unknown_filter(samples, rng):
    return signal.lfilter(*signal.butter(3, 1.1 / PER_SYMBOL), samples)


def doppler(samples, rng):
    """A tenth of the symbol rate in all."""
    return samples * np.exp(1j * np.pi * 0.1 * time(samples) ** 2 / SYMBOLS)


def phase_noise(samples, rng):
    return samples * np.exp(1j * np.cumsum(rng.normal(size=len(samples))) * 0.01 / PER_SYMBOL**0.5)


def fading(samples, rng):
    return samples * (1 + 0.4 * np.sin(2 * np.pi * time(samples) / 4000))


def wandering_clock(samples, rng):
    fine = signal.resample_poly(samples, 8, 1)
    positions = np.arange(len(samples)) + 0.3 * PER_SYMBOL * np.sin(
        2 * np.pi * time(samples) / SYMBOLS
    )
    return np.interp(8 * positions, np.arange(len(fine)), fine)


@pytest.mark.parametrize("scheme", ["psk2", "qam16", "fsk2"])
@pytest.mark.parametrize(
    "impairment", [echoes, unknown_filter, doppler, phase_noise, fading, wandering_clock]
)
def test_the_receiver_follows(impairment, scheme, air, rng, symbol_errors):
    bits, samples = air.send(
        scheme, SYMBOLS, PER_SYMBOL, **({"spacing": 0.7} if scheme == "fsk2" else {})
    )
    result = umid.demodulate(air.channel(impairment(samples, rng), 27, PER_SYMBOL, 0.1))
    assert result.report.scheme == scheme
    assert symbol_errors(result.bits, bits, find_scheme(scheme).bits_per_symbol) < 2e-3


def test_a_dc_spike_and_iq_imbalance_are_neither_signals_nor_harm(air, symbol_errors):
    bits, samples = air.send("qam64", 4000, 5)
    received = air.channel(samples, 30, 5, carrier=0.06, gap=3000)
    result = umid.demodulate(received + 0.06j * received.conj() + 5 * np.exp(1j))
    assert result.report.scheme == "qam64"
    assert symbol_errors(result.bits, bits, 6) < 0.01


@pytest.mark.parametrize("scheme", ["ask2", "ask4"])
def test_a_true_carrier_at_dc_is_kept(scheme, air):
    [report] = umid.identify(air.channel(air.send(scheme, 3000, 6)[1], 20, 6))
    assert report.scheme == scheme


@pytest.mark.parametrize(
    ("scheme", "symbols"), [("psk2", 40), ("psk4", 64), ("fsk2", 40), ("qam16", 200)]
)
def test_a_short_burst_is_demodulated_from_its_first_symbol(scheme, symbols, air, symbol_errors):
    bits, samples = air.send(scheme, symbols, 12)
    result = umid.demodulate(air.channel(samples, 28, 12, 0.1, gap=2000))
    assert result.report.scheme == scheme
    assert symbol_errors(result.bits, bits, len(bits) // symbols) == 0


def test_repeats_make_short_bursts_surer(air):
    bursts = [air.channel(air.send("psk8", 60, 8)[1], 13, 8, 0.1, gap=1500) for _ in range(8)]
    alone = [umid.identify(burst)[0] for burst in bursts]
    together = umid.identify(np.concatenate(bursts))

    def belief(reports):
        return np.mean([r.confidence if r.scheme == "psk8" else 0 for r in reports])

    assert len(together) == 8
    assert belief(together) > max(belief(alone), 0.8)


CODES = {
    "pulse-width": ([1, 0, 0], [1, 1, 0]),
    "pulse-position": ([1, 0, 0], [1, 0, 0, 0, 0]),
    "manchester": ([1, 0], [0, 1]),
}


@pytest.mark.parametrize(("per_chip", "bias"), [(55, 0.2), (125, -0.2), (240, 0.1)])
@pytest.mark.parametrize("code", CODES)
def test_a_clipped_wandering_sensor_on_an_rtl_sdr(code, per_chip, bias, air, rng):
    chips = np.trim_zeros(np.concatenate([CODES[code][bit] for bit in rng.integers(0, 2, 40)]))
    edges = np.flatnonzero(np.diff(chips, prepend=0, append=0)).astype(float)
    edges += np.resize([0, bias], len(edges)) + 0.02 * rng.normal(size=len(edges))
    time = np.arange(-30 * per_chip, (len(chips) + 30) * per_chip)
    keyed = signal.lfilter([0.3], [1, -0.7], np.searchsorted(edges * per_chip, time) % 2)
    # The oscillator is pulled within each pulse, and drifts over the burst.
    pulling = signal.lfilter([2 / per_chip], [1, 2 / per_chip - 1], keyed)
    hertz = 30e3 + 15e3 * pulling + 25e3 * np.sin(time / len(time) * 5)
    received = 1.5 * keyed * np.exp(2j * np.pi * np.cumsum(hertz) / 250e3) + 0.05 * air.gaussian(
        len(time)
    )
    digitised = np.round(np.clip(received.view(float), -1, 1) * 127.5 + 0.5).view(complex) / 127.5

    result = umid.demodulate(digitised, 250e3)
    assert result.report.scheme == "ask2"
    assert result.report.symbol_rate == pytest.approx(250e3 / per_chip, rel=0.02)
    np.testing.assert_array_equal(np.trim_zeros(result.bits), chips)
