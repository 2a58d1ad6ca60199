"""Remote controls, sensors, Morse and time signals: name, chip rate, chips and runs."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.hcmi import count_levels
from gnuradio.umid.modems.envelope.family import EnvelopeFamily, EnvelopeFit
from gnuradio.umid.modems.envelope.slicing import shortest_run
from gnuradio.umid.modems.envelope.timing import chip_and_bias
from gnuradio.umid.modems.protocol import Output
from gnuradio.umid.reception.classification.selection import identify
from scipy.signal import lfilter

CHIP = 60


def lag(values, samples):
    return lfilter([1 / samples], [1, 1 / samples - 1], values)


def swept(frequency):
    return np.exp(2j * np.pi * np.cumsum(frequency))


def clipped(key, rng):
    loud = 4 * key * swept(np.full(len(key), 0.03))
    return loud.view(float).clip(-1, 1).view(complex)


def with_new_phases(key, rng):
    pulse = np.cumsum(np.diff(key, prepend=0) > 0)
    return key * np.exp(2j * np.pi * rng.random(pulse[-1] + 1))[pulse]


FAULTS = {
    "none": lambda key, rng: key,
    "clipped": clipped,
    "new phases": with_new_phases,
    "wandering": lambda key, rng: key * swept(0.1 * np.sin(np.linspace(0, 5, len(key)))),
    "pulled": lambda key, rng: key * swept(0.04 * lag(key, CHIP / 2)),
    "overshoot": lambda key, rng: key * (1.6 - 0.6 * lag(key, CHIP / 5)),
    "ramps": lambda key, rng: lag(key, CHIP / 6),
    "gain control": lambda key, rng: key / (1 + 2 * lag(key, 20 * CHIP)),
    "fading": lambda key, rng: key * (0.63 + 0.37 * np.cos(np.linspace(0, 7, len(key)))),
    "long silence": lambda key, rng: np.pad(key, (0, 3 * len(key))),
}


def chips_of(runs):
    return np.trim_zeros(np.repeat(np.resize([1, 0], len(runs)), runs))


def decided(output):
    return np.trim_zeros((output.symbols.real > 0.5**0.5).astype(int))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("code", "bias"), [("pulse-width", 0.15), ("pulse-distance", -0.2), ("manchester", 0.1)]
)
def test_a_cheap_transmitter_is_read_and_beats_every_other_model(code, bias, fault, keyer, rng):
    runs = keyer.message(code)
    fit, output = keyer.read(FAULTS[fault](keyer.keyed(runs, CHIP, bias, 0.03), rng))
    assert fit.symbol_rate == pytest.approx(1 / CHIP, rel=0.01)
    np.testing.assert_array_equal(decided(output), chips_of(runs))
    assert isinstance(identify(fit.segment, umid.Options()).fit, EnvelopeFit)
    assert fit.adequacy > 0.99


@pytest.mark.parametrize(("band", "noise"), [(0.5, 0.4), (0.04, 2.0)])
def test_a_weak_one_is_read_in_a_wide_band_and_in_a_narrow_one(band, noise, keyer):
    runs = keyer.message("pulse-width")
    fit, output = keyer.read(keyer.keyed(runs, 100), noise=noise, band=band)
    assert fit.symbol_rate == pytest.approx(1 / 100, rel=0.02)
    assert len(output.runs) == pytest.approx(len(runs), rel=0.05)


def test_a_weaker_one_is_sliced_within_its_own_band(keyer):
    key = keyer.keyed(keyer.message("manchester", 80, 1), CHIP)
    fits = [keyer.fit(key, noise=1.25) for _ in range(20)]
    assert sum(bool(fit and abs(fit.symbol_rate * CHIP - 1) < 0.05) for fit in fits) >= 10


def test_a_spur_that_clipping_hides_from_the_pulses_is_no_second_tone(keyer):
    key = keyer.keyed(keyer.message("pulse-width"), CHIP)
    assert keyer.fit(key + 0.25 * (1 - key) * swept(np.full(len(key), 0.1)), band=0.3)


def test_glitches_do_not_pass_for_the_shortest_run():
    assert shortest_run(np.tile([100.0, 200, 40, 2, 58, 200], 10)) > 30


def test_the_runs_are_measured_and_not_rounded_to_chips(keyer, rng):
    lengths = np.array([[1, 2.5], [2.5, 1]])[rng.integers(0, 2, 60)].ravel()
    runs = keyer.read(keyer.keyed(lengths, CHIP, 0.1, jitter=0))[1].runs
    expected = (lengths * np.resize([1, -1], 120) + 0.1) * CHIP
    np.testing.assert_allclose(runs[:-1], expected[:-1], atol=0.08 * CHIP)


def test_chunks_change_neither_chips_nor_runs_and_silence_is_not_hoarded(keyer, rng):
    received, segment = keyer.cut(np.pad(keyer.keyed(keyer.message("manchester"), 20), (0, 9000)))
    [fit] = EnvelopeFamily().fit(segment, umid.Options(), -np.inf)
    whole, parts = (fit.demodulator(umid.Options(), received, 0) for _ in range(2))
    once = Output.joined([whole.process(received), whole.flush()])
    chunks = np.split(received, np.sort(rng.integers(0, len(received), 200)))
    outputs = [parts.process(chunk) for chunk in chunks]
    assert parts.position > len(received) - 50 * 20
    pieces = Output.joined([*outputs, parts.flush()])
    np.testing.assert_allclose(pieces.symbols, once.symbols, atol=1e-3)
    np.testing.assert_allclose(pieces.runs, once.runs, atol=1e-2)


@pytest.mark.parametrize(
    ("lengths", "chip"),
    [
        ([1.05, 2.95, 3.05, 0.95], 1),
        ([0.98, 2.99, 3.16, 0.81], 1),  # nearly 2, 7, 7, 2
        ([0.96, 4.04, 0.96, 8.04], 1),
        ([1.18, 3.82, 1.18, 7.82], 1),  # nearly 1, 3, 1, 6
        ([0.8, 4.2, 0.8, 8.2], 1),
        ([2, 3, 3, 2, 2, 2, 3, 3, 5, 2, 2, 5], 1),
    ],
)
def test_the_chip_is_neither_halved_nor_doubled(lengths, chip):
    found = chip_and_bias(100 * np.tile(lengths, 20).astype(float), 0.02, None)[0]
    assert found == pytest.approx(100 * chip, rel=0.02)


@pytest.mark.parametrize("dot", [40, 4000])
def test_hand_sent_morse(dot, keyer, rng):
    runs = np.c_[rng.choice([1, 3], 60), rng.choice([1, 1, 1, 3, 3, 7], 60)].ravel()
    sent = runs * rng.lognormal(0, 0.12, len(runs))
    fit, output = keyer.read(lag(keyer.keyed(sent, dot, jitter=0), dot / 15))
    assert fit.symbol_rate == pytest.approx(1 / dot, rel=0.1)
    np.testing.assert_allclose(abs(output.runs[:-1]) / dot, sent[:-1], atol=0.15)


def test_a_segment_of_a_few_pulses_looks_further(keyer):
    fit = keyer.fit(keyer.keyed(keyer.message("pulse-width", 12, 1), 3000)[29_000:], band=0.5)
    assert len(fit.train.edges) < 8
    assert fit.symbol_rate == pytest.approx(1 / 3000, rel=0.01)


def test_a_time_signal_that_dips_once_a_second(keyer, rng):
    dips = rng.integers(1, 3, 30)
    key = keyer.keyed(np.c_[10 - dips, dips].ravel(), 100, jitter=0)[1000:]
    fit, output = keyer.read(0.15 + 0.85 * key)
    assert fit.symbol_rate == pytest.approx(1 / 100, rel=1e-3)
    np.testing.assert_array_equal(np.rint(-output.runs[1::2] / 100), dips)


def test_the_longest_pause_holds_repeats_together(keyer):
    runs = keyer.message("pulse-width", repeats=2)
    assert EnvelopeFamily().longest_pause(keyer.fit(keyer.keyed(runs[:62], 20))) > 75 * 20
    runs[runs == 25] = 300
    assert EnvelopeFamily().longest_pause(keyer.fit(keyer.keyed(runs, 20))) > 300 * 20


@pytest.mark.parametrize("fault", FAULTS)
def test_the_counts_are_true_or_absent(fault, keyer, rng):
    features = keyer.fit(
        FAULTS[fault](keyer.keyed(keyer.message("pulse-width"), CHIP), rng)
    ).features()
    assert features is not None or fault != "none"
    if features is not None:
        counts = count_levels(features)
        assert (counts.amplitudes, counts.normalized_amplitudes, counts.phases) == (2, 2, None)


def test_shaped_pulses_on_a_true_clock_stay_with_the_linear_family(keyer, air):
    verdict = identify(keyer.cut(air.send("ask2", 1000, 8)[1])[1], umid.Options())
    assert verdict.name == "ask2"
    assert not isinstance(verdict.fit, EnvelopeFit)


def test_bursts_at_one_sample_a_chip_are_read_at_any_timing(keyer, rng):
    sent, bursts = [], []
    for late in (0.0, 0.2, 0.45, 0.5, 0.7):
        bits = rng.integers(0, 2, 112)
        sent.append(np.r_[1, 0, 1, 0, 0, 0, 0, 1, 0, 1, [0] * 6, np.c_[bits, 1 - bits].ravel()])
        mixed = np.convolve(np.pad(sent[-1], 20), [1 - late, late]) * rng.uniform(0.7, 1.3)
        bursts.append(mixed * swept(np.full(len(mixed), rng.uniform(-0.05, 0.05))))
    fit, output = keyer.read(np.concatenate(bursts), noise=1e-3, band=1.0)
    assert identify(fit.segment, umid.Options()).name == "ask2"
    assert fit.symbol_rate == 1
    read = "".join(map(str, decided(output)))
    assert all("".join(map(str, np.trim_zeros(chips))) in read for chips in sent)


@pytest.mark.parametrize("band", [0.1, 0.5])
@pytest.mark.parametrize("fault", ["none", "new phases"])
def test_the_likelihood_is_near_that_of_the_noise_alone_and_never_above(fault, band, keyer, rng):
    noise = 0.05
    sent = FAULTS[fault](keyer.keyed(keyer.message("manchester"), CHIP), rng)
    fit = keyer.fit(sent, noise=noise, band=band)
    segment = fit.segment
    level = noise * segment.scale**2 / segment.step
    loss = -np.log(np.pi * np.e * level) - fit.log_likelihood / segment.time_bandwidth
    # Each edge costs some nats: for its time, its phase, and what is not quite rebuilt.
    assert 0 < loss * segment.time_bandwidth / len(fit.train.edges) < 12
