"""Follows many tones with one transform a symbol, whose bins are their matched filters."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size, transform
from ...dsp.lines import phasors
from ...dsp.resampling import Tuner, interpolate, lowpass_bank, mix
from ...dsp.spectra import TINY, magnitude, power
from ...dsp.streaming import Backlog
from ...schemes import Scheme
from ...schemes.bits import ungroup
from ..coding import Coding, ToneDemapper
from ..protocol import Demodulator, Miss, Output, symbols_before_signal

# The loops move once a block, by these parts of the error: their value, and their slope.
BLOCK_SYMBOLS, PROPORTIONAL_GAIN, INTEGRAL_GAIN = 32, 0.4, 0.03
# Symbols before and after its own place at which a tone is looked at again.
GATE = 0.125
FEWEST_SYMBOL_SAMPLES = 24
# In symbol rates: what is taken in beyond the span of the tones.
SKIRTS = 3.0


class Tones(NamedTuple):
    """Times are in samples and `centre` in cycles per sample; the rest is in symbol rates."""

    order: int
    period: float
    edge: float  # where a symbol starts
    centre: float
    spacing: float
    drift: float  # in a symbol
    amplitude: float
    snr: float


class BankDemodulator(Demodulator):
    """`tones` is in input samples."""

    def __init__(self, scheme: Scheme, tones: Tones, coding: Coding) -> None:
        width = (tones.order - 1) * tones.spacing + SKIRTS
        self._step = max(int(tones.period / (1.6 * width)), 1)
        self._tuner = Tuner(tones.centre, width / tones.period, self._step)
        # With a whole number of samples to a cycle of the spacing, each tone falls on a bin.
        cycle = fast_size(math.ceil(max(1.3 * width, FEWEST_SYMBOL_SAMPLES) / tones.spacing))
        self._samples_a_symbol, self._stride = cycle * tones.spacing, math.ceil(tones.spacing)
        self._size = cycle * self._stride
        self._length, self._gate = (
            round(self._samples_a_symbol),
            round(GATE * self._samples_a_symbol),
        )
        self._templates = phasors(
            -np.outer(np.arange(tones.order), np.arange(self._length)) / cycle
        )
        edge = min(width / 2 * self._step / tones.period, 0.42)
        self._bank = lowpass_bank(round(edge, 2), round(1 - edge, 2))
        self._tones, self.period, self._stream = tones, tones.period, Backlog()
        first = (tones.edge + tones.period / 2) % tones.period - tones.period / 2
        self.position = first
        self._lowest, self._drift = -(tones.order - 1) / 2 * tones.spacing, tones.drift
        labels = scheme.labels(coding.labels)
        self._has_one = ungroup(labels, scheme.bits_per_symbol).reshape(tones.order, -1).T > 0
        self._demapper = ToneDemapper(scheme, coding)

    def process(self, chunk: Samples) -> Output:
        self._stream.append(self._tuner.process(chunk))
        blocks, spare = [], 1 + self._bank.shape[1] * self._step / self.period
        while self._symbols_held() > BLOCK_SYMBOLS + spare:
            blocks.append(self._block(BLOCK_SYMBOLS))
        return self._decided(blocks)

    def flush(self) -> Output:
        self._stream.append(self._tuner.flush())
        count = round(self._symbols_held())
        return self._decided([self._block(count)] if count > 0 else [])

    def silence(self, output: Output) -> int:
        return symbols_before_signal(output.presence)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        soft_bits = output.soft_bits.reshape(-1, len(self._has_one))
        return self._demapper.process(output.symbols, soft_bits)

    def _symbols_held(self) -> float:
        end = (self._stream.dropped + len(self._stream.samples)) * self._step
        return (end - self.position) / self.period

    def _block(self, count: int) -> Floats:
        """Each tone's amplitude in each of the next symbols."""
        length, gate, per_symbol = self._length, self._gate, self._samples_a_symbol
        step, start = self.period / self._step / per_symbol, self.position / self._step
        first = start - self._stream.dropped + (0.5 - gate) * step
        total = math.ceil(count * per_symbol) + 2 * gate + 1
        samples = interpolate(self._stream.samples, self._bank, first, step, total)
        samples = mix(samples, -(self._lowest + self._drift * count / 2) / per_symbol)
        firsts = np.rint(np.arange(count) * per_symbol).astype(int)
        rows = samples[firsts[:, None] + np.arange(length + 2 * gate)]
        spectra = transform(rows[:, gate:-gate], self._size, 1 / length)
        sizes = magnitude(spectra)[:, :: self._stride][:, : self._tones.order]
        self.position += count * self.period
        self._lowest += count * self._drift
        self._follow(rows, sizes.argmax(axis=1))
        reach = self._bank.shape[1] + self.period / self._step
        self._stream.drop(self.position / self._step - reach - self._stream.dropped)
        return sizes

    def _follow(self, rows: Samples, decided: Integers) -> None:
        """An early-late gate on the tones decided, and the turn between their halves."""
        templates, length, gate = self._templates[decided], self._length, self._gate
        early, late = (
            power((rows[:, at : at + length] * templates).sum(axis=1)) for at in (0, 2 * gate)
        )
        lateness = float((late - early).sum() / ((late + early).sum() + TINY)) / 2
        self.position += PROPORTIONAL_GAIN * lateness * self.period
        self.period *= 1 + INTEGRAL_GAIN * lateness / BLOCK_SYMBOLS
        front, back = np.add.reduceat(rows[:, gate:-gate] * templates, [0, length // 2], axis=1).T
        expected = len(rows) * (self._tones.amplitude * length / 2) ** 2
        turn = complex(np.vdot(front, back))
        error = turn.imag / max(abs(turn), expected) / math.pi
        self._lowest += PROPORTIONAL_GAIN * error
        self._drift += INTEGRAL_GAIN * error / BLOCK_SYMBOLS

    def _decided(self, blocks: list[Floats]) -> Output:
        if not blocks:
            return Output()
        tones, sizes = self._tones, np.concatenate(blocks) / np.float32(self._tones.amplitude)
        decided = sizes.argmax(axis=1).astype(np.int32)
        second, top = np.partition(sizes, -2, axis=1)[:, -2:].T
        leads = [sizes[:, ones].max(axis=1) - sizes[:, ~ones].max(axis=1) for ones in self._has_one]
        soft_bits = np.float32(2 * tones.snr) * np.stack(leads, axis=1)
        # The strongest of so many bins of noise reaches about this far.
        presence = top - (1 + math.sqrt(math.log(tones.order) / tones.snr)) / 2
        misses = np.where(second > 0.8 * top, Miss.FAR, Miss.NEAR).astype(np.int32)
        levels = (decided - (tones.order - 1) / 2).astype(np.complex64)
        return Output(levels, decided, misses, soft_bits, presence)
