"""A known transmitter's later bursts skip the search, and must come out as if they had not."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.registry import FAMILIES
from gnuradio.umid.reception.classification import recent as recent_module
from gnuradio.umid.reception.classification.classifier import Classifier
from gnuradio.umid.reception.classification.recent import RecentEmitters
from gnuradio.umid.reception.detection.emission import Emission
from gnuradio.umid.reception.detection.window import Window

PER_SYMBOL, SYMBOLS, GAP = 12, 300, 6000


def bursts_of(air, *sent):
    """Each is a scheme, its samples a symbol and its carrier."""
    bits, parts = [], []
    for scheme, per_symbol, carrier in sent:
        own, samples = air.send(scheme, SYMBOLS, per_symbol)
        bits.append(own)
        parts.append(air.channel(samples, 24, PER_SYMBOL, carrier, GAP))
    receiver = umid.Receiver()
    pieces = receiver.process(np.concatenate(parts)) + receiver.flush()
    return bits, sorted(pieces, key=lambda piece: piece.start)


@pytest.mark.parametrize(
    "scheme", ["psk2", "ask2", "qam16", "apsk16", "pi4dqpsk", "fsk2", "gmsk", "fsk4"]
)
def test_repeats_are_read_without_a_search(air, symbol_errors, monkeypatch, scheme):
    searches, family = [], FAMILIES[0]
    fit = family.fit
    monkeypatch.setattr(family, "fit", lambda *given: searches.append(1) or fit(*given))
    bits, pieces = bursts_of(air, *[(scheme, PER_SYMBOL, 0.1)] * 8)
    assert [piece.report.scheme for piece in pieces] == [scheme] * 8
    assert len(searches) < 5
    for sent, piece in zip(bits, pieces, strict=True):
        assert symbol_errors(piece.bits, sent, len(sent) // SYMBOLS) < 0.01


@pytest.mark.parametrize(
    "pair",
    [
        [("psk4", 12, 0.1), ("psk2", 12, 0.1)],
        [("psk4", 12, 0.1), ("psk8", 12, 0.1)],
        [("qam16", 12, 0.1), ("psk4", 12, 0.1)],
        [("psk4", 12, 0.1), ("pi4dqpsk", 12, 0.1)],
        [("psk4", 12, 0.1), ("psk4", 12.5, 0.11)],
        [("gmsk", 12, 0.1), ("gmsk", 12.5, 0.11)],
        [("gmsk", 12, 0.1), ("psk2", 12, 0.1)],
    ],
)
def test_another_transmitter_on_the_same_channel_is_not_taken_for_a_repeat(air, pair):
    sent = 2 * pair
    for (scheme, per_symbol, carrier), piece in zip(sent, bursts_of(air, *sent)[1], strict=True):
        assert piece.report.scheme == scheme
        assert piece.report.symbol_rate == pytest.approx(1 / per_symbol, rel=2e-3)
        assert piece.report.carrier == pytest.approx(carrier, abs=1e-3)


def test_pi4dqpsk_is_no_repeat_of_psk8_though_it_uses_all_its_points(air):
    sent = (air.send(scheme, 600, PER_SYMBOL)[1] for scheme in ("psk8", "pi4dqpsk"))
    samples = np.concatenate([air.channel(each, 25, PER_SYMBOL, 0.1, gap=9000) for each in sent])
    assert [report.scheme for report in umid.identify(samples)] == ["psk8", "pi4dqpsk"]


@pytest.mark.parametrize("scheme", ["psk4", "gmsk"])
def test_a_known_emitter_does_not_answer_for_a_neighbour_too(air, scheme):
    def burst(carrier):
        samples = air.send(scheme, 600, 40)[1][:24_000]
        return 3 * samples * np.exp(2j * np.pi * carrier * np.arange(len(samples)))

    samples, recent = air.gaussian(80_000), RecentEmitters()
    for start, carrier in [(5000, 0.1), (50_000, 0.1), (50_000, 0.135)]:
        samples[start : start + 24_000] += burst(carrier)
    classifier = Classifier(Window(samples), umid.Options(), 1.0, recent)
    alone = Emission(5000, 29_000, 0.08, 0.12, 1.0, 9.0)
    assert classifier.signal(alone).name == scheme
    assert recent.repeat(samples, alone.delayed(45_000), classifier.reader)
    both = Emission(50_000, 74_000, 0.08, 0.155, 1.0, 17.5)
    assert not recent.repeat(samples, both, classifier.reader)


def test_a_pulse_code_is_measured_alike_in_its_repeats(air, rng):
    def train():
        chips = np.r_[np.array([[1, 0, 0, 0], [1, 1, 1, 0]])[rng.integers(0, 2, 40)].ravel(), 1]
        pulses = np.convolve(chips.repeat(40), np.hanning(12) / np.hanning(12).sum())
        return np.pad(4 * pulses * np.exp(0.2j * np.pi * np.arange(len(pulses))), 15_000)

    samples = np.concatenate([train() for _ in range(5)])
    reports = umid.identify(samples + air.gaussian(len(samples)))
    assert [(r.scheme, r.counts.amplitudes) for r in reports] == [("ask2", 2)] * 5
    assert [r.symbol_rate for r in reports] == pytest.approx([1 / 40] * 5, rel=0.01)
    assert [r.carrier for r in reports] == pytest.approx([0.1] * 5, abs=1e-3)
    assert [r.snr_db for r in reports] == pytest.approx([10 * np.log10(16 * 40 / 2)] * 5, abs=1.5)


@pytest.mark.parametrize("gain", range(11, 19))
def test_pulses_with_tones_in_them_are_no_repeat_of_a_pulse_code(air, rng, gain):
    def train(deviation):
        chips = np.r_[np.array([[1, 0, 0, 0], [1, 1, 1, 0]])[rng.integers(0, 2, 40)].ravel(), 1]
        key = np.convolve(chips.repeat(200), np.hanning(12) / 5.5, "same")
        tones = deviation * rng.choice([-1, 1], 10 * len(chips)).repeat(20)
        return np.pad(gain * key * np.exp(2j * np.pi * np.cumsum(0.1 + tones)), 45_000)

    samples = np.concatenate([1.1 * train(0), 1.1 * train(0), train(1 / 80)])
    schemes = [report.scheme for report in umid.identify(samples + air.gaussian(len(samples)))]
    assert schemes[:2] == ["ask2"] * 2
    assert "ask2" not in schemes[2:]


def test_packets_that_follow_each_other_closely_are_both_read(air, symbol_errors):
    sent = [air.send("psk4", symbols, 20) for symbols in (120, 200)]
    first, second = (samples[130:-130] for _, samples in sent)
    samples = np.pad(np.r_[first, np.zeros(710), np.exp(0.8j) * second], 30_000)
    receiver = umid.Receiver()
    pieces = receiver.process(3 * samples + air.gaussian(len(samples))) + receiver.flush()
    assert [piece.report.scheme for piece in pieces] == ["psk4"] * 2
    for (bits, _), piece in zip(sent, pieces, strict=True):
        assert symbol_errors(piece.bits, bits[10:-10], 2) < 0.02


def test_an_emitter_that_has_moved_is_soon_refitted_again(air, monkeypatch):
    searches, identify = [], recent_module.identify
    monkeypatch.setattr(recent_module, "identify", lambda *a: searches.append(1) or identify(*a))
    sent = [("psk4", 12, 0.1)] * 5 + [("psk4", 12, 0.108)] * 5
    for (*_, carrier), piece in zip(sent, bursts_of(air, *sent)[1], strict=True):
        assert piece.report.scheme == "psk4"
        assert piece.report.carrier == pytest.approx(carrier, abs=1e-4)
    assert len(searches) < 3


def test_emitters_whose_bursts_meet_by_chance_do_not_swallow_those_between(air):
    carriers, length = np.linspace(-0.4, 0.4, 9), 120_000
    samples, outer = air.gaussian(length), air.send("psk4", 600, 50)[1]
    for place, carrier in enumerate(carriers):
        burst = outer if place in (0, 8) else air.send("psk4", 2000, 50)[1]
        tone = np.exp(2j * np.pi * carrier * np.arange(len(burst)))
        samples[9000 : 9000 + len(burst)] += 2 * burst * tone
    found = sorted(report.carrier for report in umid.identify(samples) if report.scheme == "psk4")
    np.testing.assert_allclose(found, carriers, atol=1e-3)
