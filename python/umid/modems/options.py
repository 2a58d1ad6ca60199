"""What a user may tell the receiver."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from .. import limits
from ..dsp.pulses import RECTANGULAR, RRC, Pulse
from ..errors import UmidError, require_choice, require_positive, require_within
from ..hcmi.counting import LIKELIHOOD, METHODS
from ..schemes import CATALOGUE, LABELINGS, Labels, Scheme, Waveform, find_scheme
from ..schemes.bits import parse_sync_word
from .analog.modem import DETECTORS
from .coding import Coding
from .modulator import CLASSIC, PULSES

MOST_LAYERS = 2
USUAL_ROLLOFFS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


@dataclass(frozen=True)
class Options:
    """Hints that replace a search, and how bits and audio are delivered. All are optional.

    Attributes:
        symbol_rate: in Hz. Equal to the sample rate, it means the samples are already symbols.
        carrier: in Hz, as an offset in the recording; only the signal there is received.
        scheme: the scheme's name, when it is known.
        candidates: the names to choose among; the whole catalogue by default.
        discriminator: the samples are an FM receiver's audio, so levels are tones.
        method: "likelihood", or classic HCMI's "staged" or "table".
        pulse: "rrc", "rectangular" or "classic".
        rolloff: of the root raised cosine.
        labels: "gray", "natural", "classic", or the label of each point of `scheme`.
        differential: the points were coded differentially.
        sync_word: bits as "1101" or hexadecimal as "0x1ACF"; the bits start just after it.
        detector: for am, "envelope" or "square-law".
        audio_rate: of the audio of analog schemes, in Hz.
        recognise_audio: look whether real samples are a receiver's audio, and then read them so.
        layers: how deep signals inside am, fm and pm are sought: 0, 1 or 2.
        count_levels: measure each report's `counts`, which takes a millisecond a burst.
        keep_fits: pieces also carry what the workbench draws, in a form that may change.
    """

    symbol_rate: float | None = None
    carrier: float | None = None
    scheme: str | None = None
    candidates: Sequence[str] | None = None
    discriminator: bool = False
    method: str = LIKELIHOOD
    pulse: str | None = None
    rolloff: float | None = None
    labels: Labels = "gray"
    differential: bool = False
    sync_word: str | None = None
    detector: str = "envelope"
    audio_rate: float = 48_000
    recognise_audio: bool = True
    layers: int = MOST_LAYERS
    count_levels: bool = True
    keep_fits: bool = False
    is_inner: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_choice("the method", self.method, METHODS)
        require_choice("the detector", self.detector, DETECTORS)
        limits.AUDIO_RATE.check(self.audio_rate)
        require_within("the number of layers", self.layers, 0, MOST_LAYERS)
        parse_sync_word(self.sync_word)
        if self.symbol_rate is not None:
            require_positive("the symbol rate", self.symbol_rate)
        if self.pulse is not None:
            require_choice("the pulse", self.pulse, PULSES)
        if self.rolloff is not None:
            require_within("the roll-off", self.rolloff, 0.01, 1)
        if isinstance(self.labels, str):
            require_choice("the labeling", self.labels, LABELINGS)
        if not self.schemes:
            raise UmidError(f"labels {self.labels!r} fit none of the candidate schemes")

    @cached_property
    def schemes(self) -> tuple[Scheme, ...]:
        """The candidates; labels that only some schemes have rule the others out."""
        if self.scheme:
            scheme = find_scheme(self.scheme)
            if not scheme.is_analog:
                scheme.labels(self.labels)
            return (scheme,)
        names = self.candidates or CATALOGUE
        schemes = dict.fromkeys(map(find_scheme, [names] if isinstance(names, str) else names))
        return tuple(scheme for scheme in schemes if self._has_labels(scheme))

    def schemes_of(self, *waveforms: Waveform) -> list[Scheme]:
        return [scheme for scheme in self.schemes if scheme.waveform in waveforms]

    @cached_property
    def pulses(self) -> list[Pulse]:
        if self.pulse in (RECTANGULAR, CLASSIC):
            return [Pulse()]
        if self.rolloff is not None:
            return [Pulse(self.rolloff)]
        return [*map(Pulse, USUAL_ROLLOFFS), *([] if self.pulse == RRC else [Pulse()])]

    @property
    def is_counted(self) -> bool:
        """Whether counts give the name, as in classic HCMI."""
        return self.method != LIKELIHOOD and not self.scheme

    @property
    def coding(self) -> Coding:
        return Coding(self.labels, self.differential, self.sync_word)

    @cached_property
    def inner(self) -> "Options":
        """For the signals in a message. Hints speak of the outer signal, and so do not carry over.

        A message's own speech is no further signal, though it is one sideband of 0 Hz.
        """
        return _InnerOptions(
            candidates=[name for name, scheme in CATALOGUE.items() if not scheme.sideband],
            method=self.method,
            labels=self.labels if self.labels in ("gray", "natural") else "gray",
            differential=self.differential,
            sync_word=self.sync_word,
            audio_rate=self.audio_rate,
            recognise_audio=False,
            layers=self.layers - 1,
            count_levels=self.count_levels,
            keep_fits=self.keep_fits,
        )

    def _has_labels(self, scheme: Scheme) -> bool:
        if isinstance(self.labels, str):
            return self.labels != CLASSIC or CLASSIC in scheme.labelings
        return sorted(self.labels) == list(range(scheme.order))


class _InnerOptions(Options):
    is_inner = True
