"""What the samples are, and so how signals are found in them and cut out of them."""

from ...modems.options import Options
from .audio import AudioReader
from .symbols import SymbolReader
from .waveform import Reader

__all__ = ["Reader", "reader_for"]


def reader_for(options: Options, sample_rate: float) -> Reader:
    if options.symbol_rate == sample_rate:
        return SymbolReader(options, sample_rate)
    return (AudioReader if options.discriminator else Reader)(options, sample_rate)
