"""The seven line codes: waveforms, spectra, and error rates against theory."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Bits
from ...dsp.line_codes import LINE_CODES, LineDecoder, LineEncoder
from ...dsp.spectra import mean_power
from ...errors import UmidError
from .. import panels
from ..counting import Bench
from ..link import DECIBELS
from ..modem import BURST_SYMBOLS, mistakes, ratio, with_noise
from ..results import Panel, Results, Row, Settings, Trace, setting
from ..theory import tail

COUNTS_ERRORS = True
DRAWN_SAMPLES_PER_BIT, SENT_SAMPLES_PER_BIT = 32, 2
LONGEST_PATTERN = 256
SPECTRUM_BITS, SHOWN_BIT_RATES = 64, 3.2


@dataclass(frozen=True)
class Parameters(Settings):
    codes: tuple[str, ...] = setting(LINE_CODES, "CODE", "to show")
    pattern: str = setting("1011000110", "BITS", "the bits to draw")
    ebn0: tuple[float, ...] = setting((0.0, 2.0, 4.0, 6.0, 8.0, 10.0), "DB", "in dB", DECIBELS)


def run(chosen: Parameters, bench: Bench) -> Results:
    pattern, fine = chosen.pattern, DRAWN_SAMPLES_PER_BIT
    if set(pattern) - set("01") or not 1 <= len(pattern) <= LONGEST_PATTERN:
        raise UmidError(f"--pattern must be 1 to {LONGEST_PATTERN} bits, such as 10110")
    random_bits = bench.random("spectra").integers(0, 2, BURST_SYMBOLS, np.uint8)
    codes, pictures = [], []
    for code in chosen.codes:
        drawn = LineEncoder(code, fine).process(pattern)
        levels = LineEncoder(code, fine).process(random_bits)
        decoded = "".join(map(str, LineDecoder(code, fine).process(drawn)))
        averages = {"mean": float(levels.mean()), "power": mean_power(levels)}
        codes.append({"code": code} | averages | {"decoded": decoded})
        trace = Trace(np.arange(len(drawn)) / fine, drawn)
        title, band = f"{code}: {chosen.pattern[:24]}", (0, SHOWN_BIT_RATES)
        spectrum = panels.density(levels, fine, SPECTRUM_BITS * fine)
        pictures.append(
            [
                Panel(title, "time (bits)", "level", [trace], y_range=(-1.2, 1.2)),
                panels.spectrum("Random bits", "frequency (bit rates)", *spectrum, band),
            ]
        )
    rates = [_measure(code, level, bench) for code in chosen.codes for level in chosen.ebn0]
    return Results(
        {"codes": codes, "rates": rates},
        {"codes": pictures, "rates": [[panels.error_curves("White noise", rates, "{code}")]]},
    )


def _measure(code: str, ebn0_db: float, bench: Bench) -> Row:
    per_bit, ebn0 = SENT_SAMPLES_PER_BIT, ratio(ebn0_db)
    energy = mean_power(LineEncoder(code, per_bit).process([0, 1])) * per_bit

    def trial(rng: Generator) -> Bits:
        bits = rng.integers(0, 2, BURST_SYMBOLS, np.uint8)
        noisy = with_noise(LineEncoder(code, per_bit).process(bits), energy / ebn0 / 2, rng)
        return mistakes(bits, LineDecoder(code, per_bit).process(noisy))

    on_off, antipodal = float(tail(np.sqrt(ebn0))), float(tail(np.sqrt(2 * ebn0)))
    theory = {
        "unipolar-nrz": on_off,
        "unipolar-rz": on_off,
        "ami": 1.5 * on_off - 0.5 * float(tail(3 * np.sqrt(ebn0))),
        "differential": 2 * antipodal * (1 - antipodal),
    }.get(code, antipodal)
    tally = bench.count(f"{code} at {ebn0_db:g} dB", trial)
    return {"code": code, "ebn0_db": ebn0_db} | tally.beside(theory)
