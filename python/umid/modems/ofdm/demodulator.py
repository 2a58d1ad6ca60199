"""Follows OFDM through a stream, one block of symbols at a time.

Each block is synchronised and equalized on its own, so a burst may begin anywhere and a fade is
forgotten. Blocks overlap, and the overlap carries each subcarrier's rotation from one to the next.
"""

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.lines import phasors
from ...dsp.spectra import cycles_of
from ...dsp.streaming import Backlog
from ...schemes import Scheme
from ..coding import Coding, Demapper
from ..protocol import Demodulator, Output
from .equalizer import Equalizer
from .grid import FrontEnd, Grid, Layout, grids

# A block holds this many cells, unless that takes longer than so many seconds; but it has at
# least the symbols that an equalizer needs.
BLOCK_CELLS, BLOCK_SECONDS, FEWEST_BLOCK_SYMBOLS = 1 << 16, 2.0, 48
OVERLAP_SYMBOLS = 5
# The fit's period counts as much as that of a run of about 60 symbols.
INERTIA = 2e4


class OfdmDemodulator(Demodulator):
    """Its output has a row for each symbol that is not empty, of the occupied subcarriers."""

    def __init__(
        self,
        layout: Layout,
        is_occupied: Integers,
        scheme: Scheme | None,
        coding: Coding,
        sample_rate: float,
    ) -> None:
        self._layout, self._is_occupied, self.period = layout, is_occupied, layout.period
        self._front_end, self._stream = FrontEnd(layout), Backlog()
        self._scheme, self._equalizer = scheme, Equalizer(scheme)
        self._demapper = Demapper(scheme, coding) if scheme else None
        self._period = layout.period / layout.step
        symbols = min(BLOCK_CELLS / len(is_occupied), BLOCK_SECONDS * sample_rate / layout.period)
        self._block = round(max(symbols, FEWEST_BLOCK_SYMBOLS) * self._period)
        # In samples of the front end: where the next block starts, and what has been given out.
        self._start, self._done = 0, -self._period
        self._last_ends, self._last_cells = np.empty(0), np.empty(0, np.complex64)

    def process(self, chunk: Samples) -> Output:
        self._stream.append(self._front_end.process(chunk, False))
        return Output.joined(self._whole_blocks())

    def flush(self) -> Output:
        self._stream.append(self._front_end.process(np.empty(0, np.complex64), True))
        outputs = self._whole_blocks()
        # The last block reaches back to be as long as the others.
        self._start = max(self._end - self._block, self._stream.dropped)
        return Output.joined(outputs + self._read(is_last=True))

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        symbols = output.symbols.ravel()
        if self._demapper is None or not len(symbols):
            return symbols, np.empty(0, np.float32)
        # What a sync word or a differential reference takes is missing from the front.
        symbols, soft_bits = self._demapper.process(symbols, 1.0)
        weights = output.soft_bits.ravel()[output.soft_bits.size - len(symbols) :]
        if len(symbols):
            by_bit = soft_bits[len(soft_bits) % len(symbols) :].reshape(len(symbols), -1).T
            # In the order of memory, NumPy's inner loop would be only a few bits long.
            np.multiply(by_bit, weights, out=by_bit, order="C")
        return symbols, soft_bits

    @property
    def _end(self) -> int:
        return self._stream.dropped + len(self._stream.samples)

    def _whole_blocks(self) -> list[Output]:
        outputs = []
        while self._end >= self._start + self._block:
            outputs += self._read(is_last=False)
        return outputs

    def _read(self, is_last: bool) -> list[Output]:
        start = self._start
        self._stream.drop(start - self._stream.dropped)
        found = grids(self._stream.samples[: self._block], self._layout, INERTIA)
        self._start += self._block - round((OVERLAP_SYMBOLS + 1) * self._period)
        if found and not is_last and found[-1].ends[0] > self._block / 2:
            # A burst that has only just begun is read with the rest of it.
            opening = start + round(found[-1].ends[0] - 2 * self._period)
            if start + found[-1].ends[-1] > self._start:
                self._start = min(self._start, opening)
                found.pop()
        return [self._output(grid, start + grid.ends) for grid in found]

    def _output(self, grid: Grid, ends: Floats) -> Output:
        is_new = grid.is_present & (ends > self._done + self._period / 2)
        if not is_new.any():
            return Output()
        is_used = np.outer(grid.is_present, self._is_occupied)
        # Many cells leave the decisions little to mend.
        equalized = self._equalizer(grid.cells, is_used, 1 if is_used.size > BLOCK_CELLS / 2 else 3)
        cells = self._continued(equalized.cells.compress(self._is_occupied, axis=1), ends)
        self._last_ends, self._last_cells = ends, cells
        self._done = float(ends[is_new][-1])
        self.position = self._done * self._layout.step
        noise = np.broadcast_to(equalized.noise, grid.cells.shape)[is_new]
        # Each cell's weight stands in for its soft bits, until `decode` has read the labels.
        weights = 1 / noise.compress(self._is_occupied, axis=1)
        middles = (ends[is_new] - self._period / 2) * self._layout.step
        return Output(cells[is_new], soft_bits=weights, middles=middles)

    def _continued(self, cells: Samples, ends: Floats) -> Samples:
        """With each subcarrier turned as it was in the block before."""
        if self._scheme is None or not len(self._last_ends):
            return cells
        first = round((ends[0] - self._last_ends[0]) / self._period)
        old, new = self._last_cells[max(first, 0) :], cells[max(-first, 0) :]
        shared = min(len(old), len(new))
        if shared < 2:
            return cells
        order = self._scheme.symmetry
        turns = np.rint(order * cycles_of((old[:shared] * new[:shared].conj()).sum(axis=0)))
        return cells * phasors(turns / order)
