"""The 16-QAM that carries speech, and pictures of its modulator."""

import math

import numpy as np

from ..arrays import Bits, Floats
from ..dsp.spectra import mean_power
from ..schemes import constellation
from . import panels
from .modem import Modem, whole
from .results import Figure, Panel, Trace

# The level that 00, 01, 10 and 11 give to I or Q.
LEVELS = np.array([3, 1, -3, -1])
# The modulator sends I cos - Q sin, so Q changes sign to be sent as I cos + Q sin.
SCHEME = constellation("16-QAM", np.add.outer(LEVELS, -1j * LEVELS).ravel())
LEVEL_UNIT = math.sqrt(2 * mean_power(LEVELS))
SHOWN_BITS, SHOWN_LOBES = 20, 5
SPECTRUM_SAMPLES, SPECTRUM_SYMBOLS = 1 << 20, 16


def branches(modem: Modem, bits: Bits, carrier: float, sample_rate: float) -> Figure:
    """The first bits, the levels that they give to I and Q, each on its carrier, and the sum."""
    period, width = modem.samples_per_symbol, modem.width
    bits = np.pad(bits[:SHOWN_BITS], (0, -len(bits[:SHOWN_BITS]) % width))
    sent = _sent(modem, bits, carrier)
    time = 1e6 * np.arange(len(sent)) / sample_rate
    turn, symbol_time = 2 * np.pi * carrier * np.arange(len(sent)), 1e6 * period / sample_rate
    points, groups = LEVEL_UNIT * modem.points(bits).conj(), _spelled(bits.reshape(-1, width))

    def row(title: str, traces: list[Trace], texts: list[str], height: float) -> list[Panel]:
        """`texts` share the time between them, above a signal of this `height`."""
        middles = (np.arange(len(texts)) + 0.5) * symbol_time * len(points) / len(texts)
        traces.append(Trace(middles, np.full(len(texts), height), style="text", texts=texts))
        return [Panel(title, "time (µs)", "level", traces, y_range=(-1.15 * height, 1.5 * height))]

    def branch(name: str, levels: Floats, wave: Floats, pairs: slice) -> list[Panel]:
        held = np.repeat(levels, period)
        texts = [
            f"{group[pairs]}: {level:+.0f}" for group, level in zip(groups, levels, strict=True)
        ]
        return row(
            name, [Trace(time, held * wave), Trace(time, held, shade=1)], texts, LEVELS.max()
        )

    nrz = Trace(time, 2.0 * bits[np.arange(len(sent)) * width // period] - 1)
    return [
        row(f"{len(bits)} bits of Gray PCM as polar NRZ", [nrz], _spelled(bits[:, None]), 1),
        branch("I, and I cos", points.real, np.cos(turn), slice(0, 2)),
        branch("Q, and Q sin", points.imag, np.sin(turn), slice(2, 4)),
        row("qam16, no noise: I cos + Q sin", [Trace(time, sent)], groups, LEVELS.max() * 2**0.5),
    ]


def signals(modem: Modem, bits: Bits, carrier: float, sample_rate: float) -> list[Panel]:
    """Each point's bits, the largest jump among the first symbols, and the spectrum."""
    period, width = modem.samples_per_symbol, modem.width
    labels = np.unpackbits(np.arange(SCHEME.order, dtype=np.uint8)[:, None], axis=1)[:, -width:]
    points = LEVEL_UNIT * modem.points(labels.ravel()).conj()
    labelled = Trace(points.real, points.imag, style="measured", texts=_spelled(labels))

    bits = np.resize(bits, SPECTRUM_SAMPLES // period * width)
    sent = _sent(modem, bits, carrier)
    jump = 1 + abs(np.diff(modem.points(bits[:SHOWN_BITS]))).argmax()
    edge = np.arange(-(period // 2), period // 2)
    around = {"": sent[jump * period + edge]}
    frequencies, powers = panels.density(sent, sample_rate / 1e3, SPECTRUM_SYMBOLS * period)
    centre, side = carrier * sample_rate / 1e3, SHOWN_LOBES * sample_rate / period / 1e3
    band = (centre - side, centre + side)
    return [
        Panel("qam16, no noise: each point's bits", "I", "Q", [labelled], "square"),
        panels.waveforms("I cos + Q sin at an edge", "time (µs)", 1e6 * edge / sample_rate, around),
        panels.spectrum("qam16, no noise", "frequency (kHz)", frequencies, powers, band),
    ]


def _sent(modem: Modem, bits: Bits, carrier: float) -> Floats:
    return whole(modem.modulator(carrier), bits) * LEVEL_UNIT / math.sqrt(2)


def _spelled(groups: Bits) -> list[str]:
    return ["".join(map(str, group)) for group in groups]
