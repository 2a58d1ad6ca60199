"""An FM receiver's audio, in which levels are tones."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.statistics import clipped, excerpt, mean, quantile
from ...modems.segment import Input, Segment
from ..detection.emission import Emission
from ..detection.window import Window
from .quieting import detect_quieting
from .tuning import narrowed, opening_of, tune
from .waveform import FEWEST_SAMPLES, Reader

# A discriminator's signal stays within this many times the swing that holds most of it;
# unless it is sparse pulses, which lie that much further out.
CLICK_RATIO, SPARSE_RATIO, SWING_SHARES = 1.5, 4.0, (0.9, 0.97)


class AudioReader(Reader):
    # A signal is quieter than the hiss between signals.
    power_shows_signals = False

    @property
    def keeps_dc(self) -> bool:
        return True

    def detect(self, window: Window) -> list[Emission]:
        is_live = len(window) >= FEWEST_SAMPLES and window.samples.any()
        return detect_quieting(window.samples) if is_live else []

    def narrowed(self, samples: Samples, emission: Emission) -> tuple[Emission, Emission]:
        opening = opening_of(samples, emission)
        least = (self.options.symbol_rate or 0) / self.sample_rate
        return narrowed(opening - np.float32(mean(opening)), emission, least)

    def tune(self, samples: Samples, emission: Emission) -> Segment:
        both_sides = replace(emission, low=-emission.high)
        return tune(samples, both_sides, self.sample_rate, Input.LEVELS, _without_clicks)

    def end_of(
        self, core: Emission, pause: float, begin: int, window: Window, emissions: list[Emission]
    ) -> int:
        """The audio's parts are loud and quiet by turns; a short one is a run in the payload."""
        [audio] = emissions
        lasting = [
            (place, part)
            for place, part in enumerate(audio.parts)
            if part.stop > begin and part.length > pause
        ]
        others = (part.start for place, part in lasting if (place - lasting[0][0]) % 2)
        return next(others, audio.stop)


def _without_clicks(audio: Floats) -> Floats:
    """About its mean. A few clicks, or a little hiss at the ends, can outweigh the signal."""
    audio = audio - quantile(excerpt(audio), 0.5)
    usual, rare = (quantile(abs(excerpt(audio)), share) for share in SWING_SHARES)
    limit = CLICK_RATIO * (rare if rare > SPARSE_RATIO * usual else usual) or np.inf
    audio = clipped(audio, -limit, limit)
    return audio - np.float32(mean(audio))
