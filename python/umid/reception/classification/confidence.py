"""From odds between models to the probability of being right.

With thousands of samples the least wrong model wins by thousands of nats, so odds alone always
say 100%. The winner must also fit, and its symbols must explain more than chance fits do.
"""

from ...dsp.spectra import TINY
from ...modems.protocol import Family, Fit
from ...modems.segment import Input

# Real interference is not Gaussian: chance fits lead every model without symbols by this many
# nats as often as true ones do.
CHANCE_NATS = 22.0
# A spur that wobbles with a strong neighbour leads noise by this many as often as a message does.
WOBBLE_NATS = 100.0
# Model error grows with length, so a lead is also judged for each independent sample: against
# this part of the family's solid margin. Below that Es/N0, noise hides the model's errors.
CHANCE_SHARE, MASKING_SNR = 1 / 3, 10.0
# Levels are scored on their symbols alone, so clean ones count no more samples each than this.
CLEAN_SNR, SAMPLES_A_LEVEL = 30.0, 4
# Speech, music and pictures hold so many patterns that a signal in a message must lead by more.
INNER_RATIO = 8.0
# A subcarrier lies at least this many of its bandwidths above 0 Hz, where the programme is.
LOWEST_SUBCARRIER = 0.4
# What no family could name is as often a known scheme that went unread as it is a new one.
UNKNOWN_CHANCE = 0.5


def credibility(fit: Fit, family: Family | None, lead: float, is_inner: bool) -> float:
    """The probability that a fit is right if it is the best.

    `lead` is in nats: of symbols over every model without them, and of those over noise.
    """
    segment, snr = fit.segment, fit.snr or 0.0
    is_inner &= segment.input is Input.WAVEFORM and fit.scheme is not None
    lowest = LOWEST_SUBCARRIER * segment.bandwidth * segment.sample_rate
    if is_inner and (fit.carrier or 0) < lowest:
        return 0.0
    if fit.has_carrier:
        return fit.adequacy * _beyond_chance(lead, WOBBLE_NATS)
    if not (family and fit.symbol_rate) or segment.input is Input.SYMBOLS:
        return fit.adequacy
    unmasked = 1.0 if is_inner else snr / (snr + MASKING_SNR)
    independent = len(segment) * segment.bandwidth
    if segment.input is Input.LEVELS and snr > CLEAN_SNR:
        symbols = len(segment) * fit.symbol_rate / segment.sample_rate
        independent = min(independent, SAMPLES_A_LEVEL * symbols)
    by_error = CHANCE_SHARE * family.solid_margin * independent * unmasked
    by_chance = max(CHANCE_NATS, by_error) * (INNER_RATIO if is_inner else 1)
    return fit.adequacy * _beyond_chance(lead, by_chance)


def _beyond_chance(lead: float, by_chance: float) -> float:
    return 1 / (1 + (by_chance / max(lead, TINY**0.5)) ** 2)
