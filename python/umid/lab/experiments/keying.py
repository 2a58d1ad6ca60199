"""M-ASK between any levels, M-PSK at any offset and M-FSK at any spacing, on a carrier."""

import math
from dataclasses import dataclass

import numpy as np

from ...dsp.pulses import RECTANGULAR
from ...dsp.resampling import mix
from ...dsp.spectra import mean_power
from ...errors import UmidError
from ...schemes import constellation
from ...schemes.geometry import circle, gray_code
from .. import panels
from ..counting import Bench
from ..link import DECIBELS, MARGIN_SYMBOLS
from ..modem import Modem, whole, with_noise
from ..results import Panel, Results, Row, Settings, setting

COUNTS_ERRORS = False
SYMBOLS, SHOWN_SYMBOLS, SPECTRUM_SYMBOLS = 4096, 8, 32
# Symbol rates of spectrum shown beyond the outermost tones.
SKIRTS = 3.5


@dataclass(frozen=True)
class Parameters(Settings):
    order: int = setting(4, "N", "M, of ASK and PSK", (2, 256))
    lowest: float = setting(1.0, "LEVEL", "level of ASK", (-1e6, 1e6))
    highest: float = setting(4.0, "LEVEL", "level of ASK", (-1e6, 1e6))
    offset: float = setting(
        0.5, "STEPS", "of PSK, in steps between phases; 0.5 is pi/M", (-256, 256)
    )
    tones: int = setting(4, "N", "of FSK: 2, 4 or 8")
    spacing: float = setting(1.0, "RATES", "of the tones, in symbol rates")
    carrier: float = setting(4.0, "RATES", "in symbol rates", (1, 1e3))
    samples_per_symbol: int = setting(64, "N", "of the waveforms", (4, 512))
    ebn0: float = setting(25.0, "DB", "in dB", DECIBELS)


def run(chosen: Parameters, bench: Bench) -> Results:
    order, period = chosen.order, chosen.samples_per_symbol
    if chosen.lowest >= chosen.highest:
        raise UmidError("the lowest level must lie below the highest; change --lowest or --highest")
    if chosen.tones not in (2, 4, 8):
        raise UmidError(f"--tones must be 2, 4 or 8, not {chosen.tones}")
    if chosen.carrier >= period / 2:
        raise UmidError(
            f"the carrier is above the Nyquist frequency, {period / 2:g} symbol rates; "
            "lower it or raise --samples-per-symbol"
        )
    levels = np.linspace(chosen.lowest, chosen.highest, order)
    phases = circle(order, degrees=chosen.offset * 360 / order)
    gray = gray_code(order).tolist()
    schemes = (constellation(f"ask{order}", levels), constellation(f"psk{order}", phases))
    modems = [Modem(each, gray, pulse=RECTANGULAR, samples_per_symbol=period) for each in schemes]
    modems.append(Modem(f"fsk{chosen.tones}", spacing=chosen.spacing, samples_per_symbol=period))
    sizes = (math.sqrt(mean_power(levels)), 1.0, 1.0)
    shown = [_show(modem, size, chosen, bench) for modem, size in zip(modems, sizes, strict=True)]
    return Results({"received": [row for row, _ in shown]}, {"signals": [row for _, row in shown]})


def _show(modem: Modem, size: float, chosen: Parameters, bench: Bench) -> tuple[Row, list[Panel]]:
    """`size` is the root mean square of the carrier's amplitude."""
    name, period, esn0 = modem.scheme.name, modem.samples_per_symbol, modem.esn0(chosen.ebn0)
    rng, carrier = bench.random(name), chosen.carrier / period
    bits = modem.random_bits(SYMBOLS, rng)
    sent = whole(modem.modulator(carrier), bits)
    tuned = mix(math.sqrt(2) * with_noise(sent, period / esn0 / 2, rng), -carrier)

    time = np.arange(SHOWN_SYMBOLS * period) / period
    groups = bits.reshape(SYMBOLS, -1)[:SHOWN_SYMBOLS]
    title = f"{name}: " + " ".join("".join(map(str, group)) for group in groups)[:39]
    edge = SKIRTS + modem.is_keyed * modem.spacing * (modem.scheme.order - 1) / 2
    band = (max(chosen.carrier - edge, 0), chosen.carrier + edge)
    spectrum = panels.density(sent, period, SPECTRUM_SYMBOLS * period)
    waveform = sent[: len(time)] * size / math.sqrt(2)
    pictures = [
        panels.waveforms(title, "time (symbols)", time, {"": waveform}),
        panels.spectrum(f"{name}, no noise", "frequency (symbol rates)", *spectrum, band),
    ]
    if modem.is_keyed:
        received = modem.detect_tones(tuned, SYMBOLS, esn0)
    else:
        received = modem.decide(symbols := modem.sample(tuned, SYMBOLS))
        title = f"{name}, Eb/N0 {chosen.ebn0:g} dB"
        pictures.append(panels.constellation(title, modem.scheme, size * symbols))
    margin = MARGIN_SYMBOLS * modem.width
    wrong = (bits != received)[margin:-margin]
    return {"scheme": name, "errors": int(wrong.sum()), "bits": len(wrong)}, pictures
