"""Each rising sweep's shift, as plain binary."""

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.lines import phasors
from ...dsp.resampling import Tuner, through
from ...dsp.spectra import TINY
from ..coding import SyncSearch
from ..protocol import Demodulator, Output
from .reader import Batch, Reader

# The tuner keeps this many bandwidths, in at least so many samples a chip.
KEPT, SAMPLES_PER_CHIP = 1.25, 2.5


class ChirpDemodulator(Demodulator):
    """A soft symbol is the shift, as an angle. `carrier` is in cycles a sample."""

    def __init__(
        self, factor: int, period: float, carrier: float, is_rising: bool, sync_word: str | None
    ) -> None:
        chips, self.period, self._is_rising = 2**factor, period, is_rising
        self._step = max(int(period / chips / SAMPLES_PER_CHIP), 1)
        self._tuner = Tuner(carrier, KEPT * chips / period if self._step > 1 else 1.0, self._step)
        self._reader = Reader(chips, period / self._step)
        self._search = SyncSearch(sync_word, factor, 1)

    def process(self, chunk: Samples) -> Output:
        return self._read(chunk, False)

    def flush(self) -> Output:
        return self._read(np.empty(0, np.complex64), True)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._search.payload([(output.symbols, output.soft_bits.ravel())])

    def _read(self, chunk: Samples, is_last: bool) -> Output:
        tuned = through(self._tuner, chunk, is_last)
        batches = self._reader.process(tuned if self._is_rising else tuned.conj(), is_last)
        batches = [batch for batch in batches if batch.sign > 0]
        if batches:
            self.position = batches[-1].lock.later(len(batches[-1])).start * self._step
        return Output.joined([_output(batch, self._step) for batch in batches])


def _output(batch: Batch, step: int) -> Output:
    powers, chips = batch.powers, batch.lock.chips
    peaks = powers.max(axis=1, keepdims=True)
    noise = np.maximum((powers.sum(axis=1, keepdims=True) - peaks) / chips, 1e-4 * peaks + TINY)
    # The high bits choose a row of this table and the low bits a column.
    table = powers.reshape(len(powers), 1 << (chips.bit_length() - 1) // 2, -1)
    leads = np.c_[_leads(np.sqrt(table.max(axis=2))), _leads(np.sqrt(table.max(axis=1)))]
    edges = np.linspace(batch.lock.start, batch.lock.later(len(batch)).start, 2 * len(batch) + 1)
    # Max-log, with ln I0(x) taken as x.
    return Output(
        phasors(powers.argmax(axis=1) / chips),
        soft_bits=leads * 2 * np.sqrt(peaks) / noise,
        middles=step * edges[1::2],
    )


def _leads(magnitudes: Floats) -> Floats:
    """For each bit of the column's number, by how much its best 1 beats its best 0."""
    count = magnitudes.shape[1]
    is_set = np.arange(count) >> np.arange(count.bit_length() - 1)[::-1, None] & 1 > 0
    ones, zeros = ((magnitudes[:, None] * mask).max(axis=2) for mask in (is_set, ~is_set))
    return ones - zeros
