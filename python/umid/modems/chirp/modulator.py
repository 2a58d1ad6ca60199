"""Bits to a packet of sweeps: a preamble of plain ones, two and a quarter reversed, the payload."""

import numpy as np

from ...arrays import Bits, Samples
from ...dsp.lines import phasors
from ...errors import UmidError, require_choice
from ...schemes.bits import group, parse_sync_word
from ..baseband import Baseband, SampleClock
from .sweeps import SPREADING_FACTORS, sweep_cycles

DIRECTIONS = ("up", "down")
PREAMBLE_SWEEPS, REVERSED_SWEEPS = 8, 2.25


class ChirpBaseband(Baseband):
    def __init__(self, factor: int, direction: str, sync_word: str | None) -> None:
        if factor not in SPREADING_FACTORS:
            raise UmidError(
                f"the spreading factor must be a whole number from {SPREADING_FACTORS[0]} to "
                f"{SPREADING_FACTORS[-1]}, not {factor}"
            )
        require_choice("the direction", direction, DIRECTIONS)
        self.bits_per_symbol, self.bandwidth = int(factor), 2 ** int(factor)
        self._sign, self._held = 1 if direction == "up" else -1, parse_sync_word(sync_word)
        self.lead = PREAMBLE_SWEEPS + REVERSED_SWEEPS + len(self._held) // factor

    def process(self, bits: Bits, clock: SampleClock) -> Samples:
        bits = np.r_[self._held, bits]
        whole = len(bits) - len(bits) % self.bits_per_symbol
        self._held, parts = bits[whole:], []
        if whole and not clock.time:
            for sign, sweeps in ((1, PREAMBLE_SWEEPS), (-1, REVERSED_SWEEPS)):
                parts.append(self._drawn(clock, sweeps, np.zeros(PREAMBLE_SWEEPS), sign))
        shifts = group(bits[:whole], self.bits_per_symbol)
        return np.concatenate([*parts, self._drawn(clock, len(shifts), shifts, 1)])

    def flush(self, clock: SampleClock) -> Samples:
        return self.process(np.zeros(-len(self._held) % self.bits_per_symbol, np.uint8), clock)

    def _drawn(self, clock: SampleClock, sweeps: float, shifts: Samples, sign: int) -> Samples:
        numbers, into = clock.advance(sweeps)
        cycles = sweep_cycles(into * self.bandwidth, shifts[numbers], self.bandwidth)
        return phasors(sign * self._sign * cycles % 1)
