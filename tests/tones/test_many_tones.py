import tracemalloc

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.keyed.family import KeyedFamily
from gnuradio.umid.modems.noncoherent.many_tones import ManyToneFamily
from scipy import stats

FAMILY = ManyToneFamily()


def gray_bits(levels, count):
    return ((levels ^ levels >> 1)[:, None] >> np.arange(count.bit_length() - 1)[::-1] & 1).ravel()


@pytest.mark.parametrize(
    ("name", "count", "spacing"),
    [("fsk16", 16, 1), ("fsk32", 32, 2), ("fsk64", 64, 1), ("mfsk", 9, 1.3), ("mfsk", 100, 1)],
)
def test_tones_are_counted_and_read(name, count, spacing, tones, air, rng):
    levels, per_symbol = rng.integers(count, size=700), 1.7 * count * spacing
    samples = air.channel(tones.keyed(levels, per_symbol, spacing), 18, per_symbol, 0.1)
    found = umid.demodulate(samples, per_symbol * 50)
    report = found.report.as_dict()
    assert (report["scheme"], report["tones"]) == (name, count)
    assert report["symbol_rate"] == pytest.approx(50, rel=1e-3)
    assert report["spacing"] == pytest.approx(50 * spacing, rel=5e-3)
    assert report["carrier"] == pytest.approx(5 * per_symbol, abs=5)
    assert name == "mfsk" or tones.holds(found.bits, gray_bits(levels[1:-1], count))


def test_stations_at_one_baud_are_named_beside_each_other(tones, air, rng):
    stations = {-0.3: ("fsk16", 16), -0.1: ("mfsk", 9), 0.2: ("fsk32", 32)}
    sent = sum(
        air.channel(tones.keyed(rng.integers(count, size=220), 200), 30, 200, carrier)
        for carrier, (_, count) in stations.items()
    )
    reports = sorted(umid.identify(sent, 200), key=lambda report: report.carrier)
    assert [(r.scheme, r.details["tones"]) for r in reports] == list(stations.values())
    assert [report.symbol_rate for report in reports] == pytest.approx([1, 1, 1], rel=2e-3)


def test_errors_are_within_a_decibel_of_theory(tones, air, rng):
    levels = rng.integers(16, size=4000)
    samples = air.channel(tones.keyed(levels, 30.3), 11, 30.3)
    decided = tones.read(tones.fit(FAMILY, samples, 0.56), samples).decisions
    # Noncoherent detection of 16 orthogonal signals.
    peaks = stats.ncx2.rvs(2, 2 * 10**1.0, size=100_000, random_state=rng) / 2
    assert np.mean(decided != levels) < 1 - np.mean((1 - np.exp(-peaks)) ** 15)


def test_a_drifting_stream_is_followed_in_flat_memory(tones, air, rng):
    levels = rng.integers(16, size=8000)
    sent = tones.keyed(levels, 40)
    # The carrier moves by two tones.
    sent *= np.exp(1j * np.pi * np.arange(len(sent)) ** 2 / len(sent) / 20)
    samples = air.channel(sent, 18, 40)
    demodulator = tones.fit(FAMILY, samples, 0.45).demodulator(umid.Options(), samples, 0)
    parts, held = [], []
    tracemalloc.start()
    for chunk in np.array_split(samples, 20):
        parts.append(demodulator.process(chunk).decisions)
        held.append(tracemalloc.get_traced_memory()[0] - sum(part.nbytes for part in parts))
    tracemalloc.stop()
    assert max(held[10:]) < 1.2 * max(held[:10])
    assert tones.holds(np.concatenate(parts), levels[1:7900])


def test_each_tone_may_fade_on_its_own(tones, air, rng):
    levels, gains = rng.integers(8, size=600), list(rng.uniform(0.3, 1.5, (8, 5)))
    found = umid.demodulate(air.channel(tones.keyed(levels, 40, 2, gains=gains), 26, 40, 0.1))
    assert found.report.scheme == "fsk8"
    assert tones.holds(found.bits, gray_bits(levels[1:-1], 8))


@pytest.mark.parametrize(("spacing", "snr_db"), [(1, 24), (2, 16)])
def test_a_sync_tone_is_one_of_the_tones(spacing, snr_db, tones, air, rng):
    """As JT65 sends: half the time on the lowest tone, which alone rises above the noise."""
    levels = np.where(rng.random(126) < 0.5, 0, np.r_[65, rng.integers(2, 66, size=125)])
    samples = air.channel(tones.keyed(levels, 800, spacing), snr_db, 800, 0.2, 4000)
    [report] = umid.identify(samples, 2000)
    assert report.scheme == "mfsk"
    assert report.symbol_rate == pytest.approx(2.5, rel=2e-3)
    assert report.details["tones"] == pytest.approx(66, abs=1)


def test_an_idle_tone_adds_none(tones, air, rng):
    levels = np.where(np.arange(400) % 100 < 40, 0, rng.integers(16, size=400))
    assert tones.fit(FAMILY, air.channel(tones.keyed(levels, 40), 20, 40), 0.43).name == "fsk16"


def test_a_receivers_passband_is_no_second_station(tones, air, rng):
    samples = air.channel(tones.keyed(rng.integers(16, size=400), 80), 16, 80)
    spectrum = np.fft.fft(samples) * (abs(np.fft.fftfreq(len(samples))) < 0.17)
    assert tones.fit(FAMILY, np.fft.ifft(spectrum).astype(np.complex64), 0.33).adequacy > 0.9


IMPOSTORS = {
    "two stations at once": lambda keyed, rng: sum(
        keyed(rng.integers(12, size=400), 40) for _ in range(2)
    ),
    "two stations by turns": lambda keyed, rng: keyed(
        rng.integers(4, size=400) + 12 * (np.arange(400) // 50 % 2), 40
    ),
    "part of a comb": lambda keyed, rng: keyed(
        rng.integers(8, size=400), 40, 2, gains=[[0]] * 3 + [[1]] * 5
    ),
    "a stepped sweep": lambda keyed, rng: keyed(np.arange(400) % 12, 40),
    "a glide": lambda keyed, rng: keyed(rng.integers(12, size=400), 40, bt=0.2),
}


@pytest.mark.parametrize("kind", IMPOSTORS)
def test_impostors_are_not_believed(kind, tones, air, rng):
    fit = tones.fit(FAMILY, air.channel(IMPOSTORS[kind](tones.keyed, rng), 25, 40), 0.43)
    assert fit is None or fit.adequacy < 0.2


def test_the_gaps_of_on_off_keying_are_no_other_tones(rng):
    for _ in range(12):
        sent = np.outer(rng.integers(2, size=512), np.sin(2 * np.pi * np.arange(100) / 50)).ravel()
        samples = sent + rng.normal(0, 0.56, len(sent))  # Es/N0 is 16 dB
        reports = umid.identify(samples, 100, symbol_rate=1, candidates=["mfsk", "fsk4"])
        assert {report.scheme for report in reports} == {"unknown"}


def test_the_trellis_does_not_trace_many_tones_with_a_few(tones, air, rng):
    levels = np.where(rng.random(126) < 0.5, 0, rng.integers(66, size=126))
    for snr_db in (22, 25):
        samples = air.channel(tones.keyed(levels, 200), snr_db, 200)
        assert tones.fit(KeyedFamily(), samples, 0.33) is None


def test_nine_weak_tones_are_not_eight(tones, air, rng):
    samples = air.channel(tones.keyed(rng.integers(9, size=600), 30), 11, 30)
    assert tones.fit(KeyedFamily(), samples, 0.32) is None
    many = tones.fit(FAMILY, samples, 0.32)
    assert (many.details["tones"], many.adequacy) == (9, pytest.approx(1, abs=0.1))


@pytest.mark.parametrize("count", [2, 129])
def test_tones_past_a_limit_are_refused(count):
    with pytest.raises(umid.UmidError, match="tones"):
        umid.Modulator("mfsk", 400, tones=count)
