import tracemalloc

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.chirp.demodulator import ChirpDemodulator
from gnuradio.umid.modems.chirp.family import ChirpFamily
from gnuradio.umid.modems.protocol import Output
from scipy import signal, stats

RATE = 1e6


def packet(shifts, factor, oversampling=4, preamble=8, falling=2.25):
    """Rotations of SciPy's sweep, which returns to the phase that it started with."""
    count = oversampling << factor
    time = np.arange(count) / oversampling
    sweep = sum(
        signal.chirp(time, -0.5, 2**factor, 0.5, phi=phase) * part
        for phase, part in ((0, 1), (-90, 1j))
    )
    opening = np.tile(sweep, preamble), np.resize(sweep.conj(), round(falling * count))
    return np.concatenate([*opening, *(np.roll(sweep, -oversampling * s) for s in shifts)])


def shifts_of(bits, factor):
    return (bits.reshape(-1, factor) @ (1 << np.arange(factor)[::-1])).tolist()


def read(demodulator, samples):
    return Output.joined([demodulator.process(samples), demodulator.flush()])


@pytest.mark.parametrize("factor", range(5, 13))
def test_a_packet_is_measured_and_read(factor, air, rng):
    shifts, is_up = rng.integers(2**factor, size=20).tolist(), factor % 2
    sent = signal.resample_poly(packet(shifts, factor), 13, 19)
    band = RATE / 4 * 19 / 13
    found = umid.demodulate(air.channel(sent if is_up else sent.conj(), 5, 2.7, 0.13, 3000), RATE)
    report = found.report.as_dict()
    assert (report["scheme"], report["spreading_factor"]) == ("chirp", factor)
    assert (report["direction"], report["carries_data"]) == ("up" if is_up else "down", True)
    assert report["bandwidth"] == pytest.approx(band, rel=1e-3)
    assert report["symbol_rate"] == pytest.approx(band / 2**factor, rel=1e-3)
    assert report["carrier"] == pytest.approx(0.13 * RATE, abs=0.2 * band / 2**factor)
    assert shifts_of(found.bits, factor) == [0] * 8 + shifts


@pytest.mark.parametrize("delay", [5, 11, 18])
def test_an_echos_notches_are_not_the_bands_edges(delay, air, rng, strongest):
    sent = packet(rng.integers(512, size=25), 9)
    report = strongest(air.channel(sent + 0.75j * np.roll(sent, delay), 10, 4, 0.1, 4000))
    assert (report.scheme, report.details["spreading_factor"]) == ("chirp", 9)


def test_a_packet_far_below_the_noise_is_read(air, rng, band):
    shifts = rng.integers(1024, size=40).tolist()
    samples = air.channel(packet(shifts, 10), -11, 4, 0.1)
    [fit] = ChirpFamily().fit(band(samples, -0.03, 0.235), umid.Options(), -np.inf)
    output = read(fit.demodulator(umid.Options(), samples, 0), samples)
    assert shifts_of(output.soft_bits.ravel() > 0, 10) == [0] * 8 + shifts


def test_errors_are_within_a_decibel_of_theory(air, rng):
    shifts = rng.integers(128, size=3000)
    samples = air.channel(packet(shifts, 7, preamble=12), 12.5, 512, 0.01)
    output = read(ChirpDemodulator(7, 512, 0.01, True, None), samples)
    got = shifts_of(output.soft_bits.ravel() > 0, 7)[-3000:]
    # Noncoherent detection of 128 orthogonal signals.
    peaks = stats.ncx2.rvs(2, 2 * 10**1.15, size=100_000, random_state=rng) / 2
    assert np.mean(got != shifts) < 1 - np.mean((1 - np.exp(-peaks)) ** 127)


def test_the_modulator_sends_rotations_of_one_sweep(rng):
    shifts = rng.integers(64, size=10)
    ours = umid.modulate(
        (shifts[:, None] >> np.arange(6)[::-1] & 1).ravel(), "chirp", spreading_factor=6
    )
    theirs = packet(shifts, 6)
    np.testing.assert_allclose(ours[:-2560], theirs[:-2560], atol=1e-3)
    # Ours start each sweep at zero phase.
    assert (abs((ours * theirs.conj())[-2560:].reshape(10, -1).mean(axis=1)) > 0.999).all()


@pytest.mark.parametrize(("pause", "falling"), [(0, 2.25), (700, 2), (9000, 1.5)])
def test_packets_in_a_row_are_each_acquired(pause, falling, air, rng):
    payloads = rng.integers(128, size=(5, 25))
    gaps = (np.zeros(pause + rng.integers(500)) for _ in payloads)
    sent = np.concatenate(
        [np.r_[packet(each, 7, falling=falling), next(gaps)] for each in payloads]
    )
    output = read(ChirpDemodulator(7, 512, 0.1, True, None), air.channel(sent, 0, 4, 0.102))
    got = bytes(shifts_of(output.soft_bits.ravel() > 0, 7))
    assert all(bytes(each.tolist()) in got for each in payloads)


def test_a_satellites_doppler_is_followed(air, rng):
    shifts = rng.integers(2048, size=60).tolist()
    sent = packet(shifts, 11, 2)
    # A quarter of a bin each sweep.
    sent = sent * np.exp(0.25j * np.pi * (np.arange(len(sent)) / 4096) ** 2)
    found = umid.demodulate(air.channel(sent, 0, 2, 0.1, 9000), RATE)
    assert shifts_of(found.bits, 11) == [0] * 8 + shifts


def test_sweeps_without_a_preamble_are_read_up_to_a_common_shift(air, rng):
    shifts = rng.integers(256, size=80)
    found = umid.demodulate(air.channel(packet(shifts, 8, preamble=0, falling=0), 5, 4, 0.2), RATE)
    assert len(set((shifts_of(found.bits, 8) - shifts) % 256)) == 1


def test_a_sync_word_starts_the_bits(air, bits):
    sent, word = bits(700), "0x1ACFFC1D"
    samples = air.channel(umid.modulate(sent, "chirp", 3.3, sync_word=word), 10, 3.3, 0.1, 2000)
    assert np.array_equal(umid.demodulate(samples, RATE, sync_word=word).bits[:700], sent)


def test_memory_stays_flat(air, rng):
    samples = air.channel(packet(rng.integers(128, size=3000), 7, 2), 5, 2)
    demodulator, held = ChirpDemodulator(7, 256, 0.0, True, None), []
    tracemalloc.start()
    for chunk in np.array_split(np.r_[samples, air.gaussian(200_000).astype(np.complex64)], 30):
        demodulator.process(chunk)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[10:]) < 1.05 * max(held[:10])


@pytest.mark.parametrize(("period", "width", "snr_db"), [(400.4, 0.2, 0), (3000.7, -0.3, 25)])
def test_a_repeated_sweep_is_reported_as_such(period, width, snr_db, air):
    time = np.arange(50_000) % period - period / 2
    sent = np.exp(1j * np.pi * width / period * time**2)
    found = umid.demodulate(air.channel(sent, snr_db, 1 / abs(width), 0.1), RATE)
    report = found.report.as_dict()
    assert (report["scheme"], report["carries_data"]) == ("chirp", False)
    assert report["spreading_factor"] is None
    assert report["symbol_rate"] == pytest.approx(RATE / period, rel=1e-3)
    assert report["sweep_rate"] == pytest.approx(width / period * RATE**2, rel=5e-3)
    assert not len(found.bits)


@pytest.mark.parametrize(("rate", "is_chirp"), [(1e6, True), (1e3, False)])
def test_one_sweep_is_a_chirp_only_if_faster_than_doppler(rate, is_chirp, air, strongest):
    sent = np.exp(1j * np.pi * 1e-4 * np.arange(-1000, 1000) ** 2)
    assert (strongest(air.channel(sent, 20, 5, 0.1, 4000), rate).scheme == "chirp") == is_chirp


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"spreading_factor": 4}, "from 5 to 12"),
        ({"spreading_factor": 13}, "from 5 to 12"),
        ({"spreading_factor": 7.5}, "whole number"),
        ({"direction": "left"}, "choose up, down"),
        ({"samples_per_symbol": 100}, "at least 128 samples per symbol"),
    ],
)
def test_parameters_past_a_limit_are_refused(arguments, cause):
    with pytest.raises(umid.UmidError, match=cause):
        umid.Modulator("chirp", **arguments)
