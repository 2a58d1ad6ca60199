"""The signals inside an analog signal's message, received as that message comes."""

from dataclasses import replace

from ...arrays import Floats
from ...modems.options import Options
from ...modems.protocol import Fit
from ...schemes import CATALOGUE
from ..classification.signal import SURE
from ..report import Piece, Report

WINDOW = 1 << 18
# An outer report lists the strongest so many; the pieces of all are delivered.
MOST_REPORTS = 64


class Layer:
    """Message sample n is input sample `origin` + `step` * n."""

    def __init__(self, fit: Fit, options: Options, origin: int, step: int) -> None:
        from ..receiver import Receiver  # which itself has layers

        self._names, self._origin, self._step = fit.level_names, origin, step
        options = replace(options.inner, recognise_audio=bool(self._names))
        self._receiver = Receiver(fit.segment.input_rate / step, options, window=WINDOW)
        self._reports: dict[int, Report] = {}

    @property
    def reports(self) -> tuple[Report, ...]:
        return tuple(sorted(self._reports.values(), key=lambda report: report.start))

    def process(self, message: Floats, is_last: bool) -> tuple[Piece, ...]:
        pieces = self._receiver.process(message) + (self._receiver.flush() if is_last else [])
        kept = [self._placed(piece) for piece in pieces if _is_signal(piece.report)]
        self._reports |= {piece.signal: piece.report for piece in kept}
        strongest = sorted(self._reports.items(), key=lambda item: -item[1].energy)
        self._reports = dict(strongest[:MOST_REPORTS])
        return tuple(kept)

    def _placed(self, piece: Piece) -> Piece:
        piece = piece.moved(self._origin, self._step)
        report = piece.report
        if not report.details.get("discriminator") or report.scheme not in self._names:
            return piece
        scheme = CATALOGUE[self._names[report.scheme]]
        counts = replace(report.counts, phases=report.counts.frequencies, frequencies=None)
        renamed = replace(
            report, scheme=scheme.name, family=scheme.family, alternatives=(), details={}
        )
        return replace(piece, report=replace(renamed, carrier=0.0, counts=counts))


def _is_signal(report: Report) -> bool:
    """Much in speech and music passes for some scheme; only what is sure is a signal."""
    # Levels are sought only in a message that was seen to dwell on some.
    is_expected = report.details.get("discriminator", False)
    return report.scheme in CATALOGUE and (is_expected or report.confidence > SURE)
