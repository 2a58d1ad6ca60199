"""The trace, and where it says that each bit came from."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.analysis.study import Study
from gnuradio.umid.pictures import trace as traces
from gnuradio.umid.pictures.trace import Tracing, quantities

LEAD, WORD = 5000, "0xFCB88938D8D76A4F"


def unwatched(_):
    pass


@pytest.fixture
def sighted(tmp_path, air):
    def sighted(samples, **options):
        noise = 0.02 * air.gaussian(len(samples) + 2 * LEAD)
        (np.pad(samples, LEAD) + noise).astype(np.complex64).tofile(tmp_path / "x_1M.cf32")
        study = Study(umid.open_recording(tmp_path / "x_1M.cf32", sample_rate=1e6), unwatched)
        found = {each.key: each for each in study.search(umid.Options(**options), unwatched)}
        return max(found.values(), key=lambda each: each.payload.bit_count)

    return sighted


def traced(sighting, start, stop):
    quantity = quantities(sighting.report, sighting.payload)[0]
    tracing = Tracing(sighting.report, sighting.payload, quantity)
    return quantity, tracing.trace(start, stop, unwatched)


@pytest.mark.parametrize(
    ("scheme", "period", "count", "more"),
    [
        ("ask2", 40.3, 400, {"pulse": "rectangular"}),
        ("psk8", 9.7, 3000, {}),
        ("fsk4", 31.1, 1200, {}),
        ("fsk16", 70.3, 1200, {}),
        ("gmsk", 12.3, 900, {}),
        ("ofdm", 3.1, 104 * 80, {}),
        ("chirp", 3.1, 7 * 40, {}),
    ],
)
def test_each_bit_is_placed_in_the_symbol_that_carried_it(
    scheme, period, count, more, sighted, rng
):
    bits = rng.integers(2, size=count)
    modulator = umid.Modulator(scheme, period, sync_word=WORD, carrier=0.07, **more)
    payload = sighted(np.r_[modulator.process(bits), modulator.flush()], sync_word=WORD).payload
    assert np.array_equal(payload.bits(0, count - 8), bits[:-8])
    width, period = modulator.bits_per_symbol, modulator.samples_per_symbol
    first = LEAD + modulator.delay - period * (64 / width if scheme == "ofdm" else 64 // width)
    for bit in (0, 1, count // 2, count - 9):
        (symbol,) = payload.symbols_of(range(bit, bit + 1))
        middle = first + ((64 + bit) // width + 0.5) * period
        assert payload.middles[symbol] == pytest.approx(middle, abs=0.15 * period)
        assert bit in payload.bits_of(range(symbol, symbol + 1))


def test_boundaries_follow_pulses_whose_gaps_are_no_whole_chips(sighted, rng):
    pulses = [
        np.repeat([1, 0], [50, 150] if bit else [150, 50]) for bit in rng.integers(2, size=24)
    ]
    keyed = np.concatenate([np.r_[np.concatenate(pulses), np.zeros(1520)]] * 6)
    sighting = sighted(keyed * np.exp(0.4j * np.arange(len(keyed))))
    _, trace = traced(sighting, LEAD + 4 * 6320, LEAD + 5 * 6320)
    edges = LEAD + np.flatnonzero(np.diff(keyed))
    edges = edges[(edges > trace.starts[0]) & (edges < trace.starts[-1])]
    assert len(edges) > 40 and abs(edges[:, None] - trace.starts).min(axis=1).max() < 6


@pytest.mark.parametrize(
    ("scheme", "quantity", "levels", "tolerance"),
    [
        ("ask4", "Amplitude", {"00": 0, "01": 0.535, "11": 1.069, "10": 1.604}, 0.15),
        ("fsk4", "Frequency", {"00": -75, "01": -25, "11": 25, "10": 75}, 8),
        ("psk4", "Phase", {"00": 0, "01": 90, "11": 180, "10": -90}, 15),
    ],
)
def test_the_trace_stands_at_the_level_of_the_bits_above_it(
    scheme, quantity, levels, tolerance, sighted, rng
):
    sent = umid.modulate(rng.bytes(400), scheme, 20, pulse="rectangular", carrier=-0.2)
    wander = np.exp(3j * (np.arange(len(sent)) / len(sent)) ** 2)
    shown, trace = traced(sighted(sent * wander), 25_000, 27_000)
    values = np.interp((trace.starts + trace.stops) / 2, trace.times, trace.values)
    expected = [levels[label] for label in trace.labels]
    assert shown == quantity and len(values) > 95
    assert values[2:-2] == pytest.approx(expected[2:-2], abs=tolerance)


def test_a_long_stretch_is_outlined_from_excerpts(sighted, rng, monkeypatch):
    sighting = sighted(umid.modulate(rng.bytes(800), "psk4", 40))
    monkeypatch.setattr(traces, "MOST_SAMPLES", 50_000)
    monkeypatch.setattr(traces, "EXCERPT_SAMPLES", 4000)
    _, trace = traced(sighting, LEAD, 130_000)
    assert len(trace.values) < 200 and not trace.labels
    assert np.diff(trace.values)[::2].min() > 270  # each column holds all four phases
