"""The measurements behind histogram-count identification, as a block."""

from dataclasses import asdict
from functools import partial

import numpy as np
import pmt

from ..hcmi import FeatureExtractor, Features, count_levels, histograms
from .stream import StreamBlock, checked_count, finite, sample_type

FEATURES = ("amplitude", "normalized_amplitude", "phase", "frequency")
MAX_SYMBOLS = 2**20
MAX_BINS = 2**12


class hcmi_features(StreamBlock):
    """Measures each symbol of a stream that starts on a symbol boundary.

    The outputs, all optional, are amplitude, normalised amplitude, phase (radians) and frequency
    (symbol rates). Ports `histograms` and `counts` sum up each run of `symbols` symbols, and the
    shorter run at the end.

    Args:
        samples_per_symbol: whole or not.
        carrier: in cycles a sample.
        real: take float samples instead of complex ones.
        symbols: how many symbols each pair of messages describes.
        bins: of each histogram.
    """

    def __init__(
        self,
        samples_per_symbol: float,
        *,
        carrier: float = 0.0,
        real: bool = False,
        symbols: int = 1024,
        bins: int = 64,
    ) -> None:
        super().__init__(
            "hcmi_features",
            sample_type(real),
            [np.float32] * len(FEATURES),
            message_ports=["histograms", "counts"],
        )
        self._new_extractor = partial(FeatureExtractor, samples_per_symbol, carrier)
        self._samples_per_symbol = samples_per_symbol
        self._symbols = checked_count("symbols", symbols, 1, MAX_SYMBOLS)
        self._bins = checked_count("bins", bins, 2, MAX_BINS)
        self._start_stretch()

    def _begin(self) -> None:
        self._extractor = self._new_extractor()
        self._unreported: list[Features] = []

    def _process(self, items: np.ndarray) -> None:
        self._take(self._extractor.process(finite(items)))

    def _flush(self) -> None:
        self._take(self._extractor.flush())
        if self._unreported:
            self._report(Features.joined(self._unreported))

    def _expansion(self) -> float:
        return 1 / self._samples_per_symbol

    def _take(self, features: Features) -> None:
        if not len(features):
            return
        self._unreported.append(features)
        if sum(map(len, self._unreported)) >= self._symbols:
            joined = Features.joined(self._unreported)
            whole = len(joined) - len(joined) % self._symbols
            for start in range(0, whole, self._symbols):
                self._report(joined[start : start + self._symbols])
            self._unreported = [joined[whole:]] if whole < len(joined) else []

    def _report(self, features: Features) -> None:
        # Normalising needs the levels of a whole run, so the streams wait for one too.
        for outlet, name in zip(self._outlets, FEATURES, strict=True):
            outlet.put(getattr(features, name))
        bars = {
            name: {"counts": bar.counts.astype(np.int32), "edges": bar.edges.astype(np.float32)}
            for name, bar in histograms(features, self._bins).items()
        }
        self._publish("histograms", pmt.to_pmt(bars))
        # Counting costs more than all the rest.
        if not pmt.is_null(self.message_subscribers(pmt.intern("counts"))):
            self._publish("counts", pmt.to_pmt(asdict(count_levels(features))))
