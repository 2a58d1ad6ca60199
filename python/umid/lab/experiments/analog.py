"""AM, DSB-SC, USB, LSB and FM: waveforms, spectra, and the message recovered."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import UmidError
from ...modems import AnalogDemodulator, AnalogModulator
from .. import panels, tones
from ..counting import Bench
from ..modem import whole
from ..results import Figure, Panel, Results, Row, Settings, setting

COUNTS_ERRORS = False
SECONDS = 1.0
RESOLUTION_HZ = 20
SHOWN_PERIODS = 2
# The receiver passes this many times the highest tone, so that second harmonics can be seen.
AUDIO_BAND = 2.5
OCCUPIED_SHARE = 0.99


@dataclass(frozen=True)
class Parameters(Settings):
    tones: tuple[float, ...] = setting((500.0, 1000.0), "HZ", "of the message, in Hz", (200, 3500))
    carrier: float = setting(10e3, "HZ", "in Hz")
    sample_rate: float = setting(192e3, "HZ", "in Hz", (8e3, 1e6))
    depth: float = setting(0.8, "PART", "k in AM's 1 + k m", (0.001, 1))
    indices: tuple[float, ...] = setting(
        (0.1, 3.0), "INDEX", "of FM: deviation over the highest tone", (0.001, 100)
    )


@dataclass(frozen=True)
class _System:
    name: str
    scheme: str
    half_band: float  # in Hz, to each side of the carrier
    sending: dict[str, Any] = field(default_factory=dict)
    receiving: dict[str, Any] = field(default_factory=dict)


def run(chosen: Parameters, bench: Bench) -> Results:
    highest = max(chosen.tones)
    band, depth = AUDIO_BAND * highest, {"depth": chosen.depth}
    amplitude = [
        _System("am, envelope", "am", band, depth),
        _System("am, square law", "am", band, depth, {"detector": "square-law"}),
        *(_System(name, name, band) for name in ("dsb", "usb", "lsb")),
    ]
    frequency = []
    for index in chosen.indices:
        swing = {"deviation": index * highest}
        frequency.append(
            _System(f"fm, index {index:g}", "fm", index * highest + band, swing, swing)
        )
    half_band = max(system.half_band for system in frequency)
    if not half_band <= chosen.carrier <= chosen.sample_rate / 2 - half_band:
        raise UmidError(
            f"a signal {2 * half_band:g} Hz wide around {chosen.carrier:g} Hz does not fit between "
            f"0 and the Nyquist frequency, {chosen.sample_rate / 2:g} Hz; "
            "move --carrier or raise --sample-rate"
        )
    rows: list[Row] = []
    figures: dict[str, Figure] = {}
    for name, systems in {"amplitude": amplitude, "frequency": frequency}.items():
        shown = [_show(system, chosen) for system in systems]
        rows += [row for row, _ in shown]
        figures[name] = [pictures for _, pictures in shown]
    return Results({"systems": rows}, figures)


def _show(system: _System, chosen: Parameters) -> tuple[Row, list[Panel]]:
    rate, carrier = chosen.sample_rate, chosen.carrier
    message = tones.message(chosen.tones, rate, SECONDS)
    modulator = AnalogModulator(system.scheme, rate, carrier=carrier, real=True, **system.sending)
    sent = whole(modulator, message)
    sidebands = 1 if system.scheme in ("usb", "lsb") else 2
    demodulator = AnalogDemodulator(
        system.scheme,
        rate,
        audio_rate=rate,
        carrier=carrier,
        bandwidth=sidebands * system.half_band,
        **system.receiving,
    )
    received = whole(demodulator, sent)[: len(message)]

    frequencies, powers = panels.density(sent, rate, round(rate / RESOLUTION_HZ))
    shares = np.cumsum(powers * (frequencies > 0))
    outside = (1 - OCCUPIED_SHARE) / 2
    lowest, highest = frequencies[np.searchsorted(shares / shares[-1], [outside, 1 - outside])]
    row = {"system": system.name, "lowest_hz": float(lowest), "highest_hz": float(highest)}

    shown = slice(round(SHOWN_PERIODS * rate / min(chosen.tones)))
    sent_part, message_part, received_part = (
        tones.settled(signal)[shown] for signal in (sent, message, received)
    )
    time = 1e3 * np.arange(len(sent_part)) / rate
    band = ((carrier - system.half_band) / 1e3, (carrier + system.half_band) / 1e3)
    both = {"recovered": received_part, "message": message_part}
    return row | tones.fidelity(received, chosen.tones, rate), [
        panels.waveforms(system.name, "time (ms)", time, {"": sent_part}),
        panels.spectrum("Spectrum", "frequency (kHz)", frequencies / 1e3, powers, band),
        panels.waveforms("Detected", "time (ms)", time, both),
    ]
