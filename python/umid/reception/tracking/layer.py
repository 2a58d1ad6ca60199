"""The signals inside an analog signal's message, received as that message comes."""

from dataclasses import replace

from ...arrays import Floats
from ...hcmi import Counts
from ...modems.options import Options
from ...schemes import CATALOGUE, UNKNOWN
from ..classification.signal import SURE, Signal
from ..report import Piece, Report

WINDOW = 1 << 18
# An outer report lists the strongest so many; the pieces of all are delivered.
MOST_REPORTS = 64


class Layer:
    """Message sample n is input sample `origin` + `step` * n."""

    def __init__(self, signal: Signal, options: Options, origin: int, step: int) -> None:
        from ..receiver import Receiver  # which itself has layers

        fit = signal.verdict.fit
        # Much in speech and music passes for some scheme, unless a signal was already seen there.
        self._doubt = 0.5 if signal.is_solid or fit.level_names else 1 - SURE
        self._names, self._origin, self._step = fit.level_names, origin, step
        options = options.inner
        if self._names:
            options = replace(options, discriminator=True, candidates=list(self._names))
        self._receiver = Receiver(fit.segment.input_rate / step, options, window=WINDOW)
        self._reports: dict[int, Report] = {}

    @property
    def reports(self) -> tuple[Report, ...]:
        return tuple(sorted(self._reports.values(), key=lambda report: report.start))

    def process(self, message: Floats, is_last: bool) -> tuple[Piece, ...]:
        pieces = self._receiver.process(message) + (self._receiver.flush() if is_last else [])
        kept = [self._placed(piece) for piece in pieces if self._is_signal(piece.report)]
        self._reports |= {piece.signal: piece.report for piece in kept}
        strongest = sorted(self._reports.items(), key=lambda item: -item[1].energy)
        self._reports = dict(strongest[:MOST_REPORTS])
        return tuple(kept)

    def _placed(self, piece: Piece) -> Piece:
        piece = piece.moved(self._origin, self._step)
        report = piece.report
        if report.scheme not in self._names:
            return piece
        scheme = CATALOGUE[self._names[report.scheme]]
        counts = Counts(phases=report.counts.frequencies)
        renamed = replace(
            report, scheme=scheme.name, family=scheme.family, alternatives=(), details={}
        )
        return replace(piece, report=replace(renamed, carrier=0.0, counts=counts))

    def _is_signal(self, report: Report) -> bool:
        doubt = dict(report.alternatives).get(UNKNOWN, 0.0)
        return report.scheme in CATALOGUE and doubt < self._doubt
