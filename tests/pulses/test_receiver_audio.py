"""An AM receiver's audio, through a sound card that blocks DC."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.envelope.family import EnvelopeFamily
from gnuradio.umid.modems.protocol import Output
from gnuradio.umid.modems.segment import Input
from gnuradio.umid.reception.classification.selection import identify
from gnuradio.umid.reception.detection.emission import Emission
from gnuradio.umid.reception.inputs.tuning import tune
from scipy.signal import lfilter

CHIP = 20
OPTIONS = umid.Options(discriminator=True)


def recorded(levels, rng, droop_chips=4, noise=0.03):
    smooth = lfilter([0.5], [1, -0.5], levels + noise * rng.normal(size=len(levels)))
    audio = lfilter([1, -1], [1, 1 / (droop_chips * CHIP) - 1], smooth).astype(np.float32)
    return audio, tune(audio, Emission(0, len(audio), -0.15, 0.15, 0, 1), 1.0, Input.LEVELS)


@pytest.mark.parametrize(("polarity", "droop_chips", "noise"), [(1, 3, 0.03), (-1, 40, 0.15)])
@pytest.mark.parametrize("code", ["pulse-width", "pulse-distance", "manchester"])
def test_a_pulse_code_is_read_either_way_up(code, polarity, droop_chips, noise, keyer, rng):
    runs = keyer.message(code)
    audio, segment = recorded(polarity * keyer.keyed(runs, CHIP, 0.1), rng, droop_chips, noise)
    fit = identify(segment, OPTIONS).fit
    assert fit.name == "ask2"
    assert fit.symbol_rate == pytest.approx(1 / CHIP, rel=0.01)
    demodulator = fit.demodulator(OPTIONS, audio, 0)
    output = Output.joined([demodulator.process(audio), demodulator.flush()])
    expected = runs * np.resize([1, -1], len(runs))
    np.testing.assert_array_equal(np.rint(output.runs / CHIP - 0.1)[:-1], expected[:-1])


def test_the_receiver_gives_its_runs(keyer, rng):
    runs = keyer.message("pulse-width")
    receiver = umid.Receiver(1.0, OPTIONS)
    pieces = receiver.process(recorded(keyer.keyed(runs, CHIP), rng)[0]) + receiver.flush()
    assert {piece.report.scheme for piece in pieces} == {"ask2"}
    measured = np.concatenate([piece.runs for piece in pieces])
    np.testing.assert_array_equal(np.rint(measured[measured > 0] / CHIP), runs[::2])


def start_stop(rng):
    characters = [[0, *rng.integers(0, 2, 8), *[1] * rng.choice([1, 1, 30])] for _ in range(60)]
    return np.concatenate(characters)


FSK_DATA = {
    "random": lambda rng: rng.integers(0, 2, 800),
    "manchester": lambda rng: (rng.integers(0, 2, (400, 1)) ^ [0, 1]).ravel(),
    "start-stop with pauses": start_stop,
    "bursts of a tone": lambda rng: np.concatenate(
        [[1, 0] * rng.choice([20, 60]) + [0] * 40 for _ in range(8)]
    ),
    "one long run": lambda rng: np.insert((rng.integers(0, 2, (900, 1)) ^ [0, 1]), 50, [0] * 9),
    "flags and a frame": lambda rng: np.r_[([0] * 7 + [1]) * 80, rng.integers(0, 2, 200)],
}


@pytest.mark.parametrize("data", FSK_DATA)
def test_the_bits_of_fsk_are_no_pulse_code(data, rng):
    segment = recorded(FSK_DATA[data](rng).repeat(CHIP), rng, 40)[1]
    assert not EnvelopeFamily().fit(segment, OPTIONS, -np.inf)
