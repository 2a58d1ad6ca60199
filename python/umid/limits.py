"""The ranges of numeric options. Past them, filters and buffers would take gigabytes."""

from dataclasses import dataclass

from .errors import UmidError, require_within


@dataclass(frozen=True)
class Range:
    what: str
    lowest: float
    highest: float

    def check(self, value: float) -> None:
        require_within(self.what, value, self.lowest, self.highest)


SAMPLE_RATE = Range("the sample rate, in Hz,", 1e-3, 1e10)
SYMBOL_RATE = Range("the symbol rate, in Hz,", 1e-9, SAMPLE_RATE.highest)
AUDIO_RATE = Range("the audio rate, in Hz,", 100, 1e6)
FREQUENCY = Range("the frequency, in Hz,", -1e12, 1e12)
SECONDS = Range("the time, in seconds,", 0, 1e12)
GAIN = Range("the gain, in dB,", -100, 200)
PPM = Range("the frequency error, in ppm,", -1000, 1000)
BT = Range("the bandwidth-time product", 0.1, 10)
JOBS = Range("the number of jobs", 1, 1024)
COUNT = Range("the number", 1, 1e12)
SEED = Range("the seed", 0, 2**63)
MOST_SAMPLES_PER_SYMBOL = 1e6
MOST_RESAMPLING = 1e6


def check_symbol_rate(symbol_rate: float, sample_rate: float) -> None:
    if symbol_rate * MOST_SAMPLES_PER_SYMBOL < sample_rate * (1 - 1e-9):
        raise UmidError(
            f"a symbol rate of {symbol_rate:g} Hz is under a millionth of the sample rate of "
            f"{sample_rate:g} Hz; check both, or narrow the band with `umid convert --band`"
        )


def check_audio_rate(audio_rate: float, sample_rate: float) -> None:
    """Rates may be normalised, so only their ratio counts."""
    if not 1 / MOST_RESAMPLING <= audio_rate / sample_rate <= MOST_RESAMPLING:
        raise UmidError(
            f"an audio rate of {audio_rate:g} Hz and a sample rate of {sample_rate:g} Hz are over "
            f"{MOST_RESAMPLING:,.0f} times apart; check both"
        )
