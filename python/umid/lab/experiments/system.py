"""All together: converters, five paths, a carrier offset, a loop and an equalizer."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Bits, Floats, Samples
from ...dsp.carrier_loops import CarrierLoop
from ...dsp.channel_equalizers import MMSE, Equalizer, channel_taps
from ...dsp.lines import sharpen
from ...dsp.resampling import mix
from ...dsp.spectra import decibels
from ...errors import UmidError, require_within
from .. import panels, theory
from ..converted import REACH, ConvertedLink
from ..counting import Bench
from ..link import DECIBELS, MARGIN_SYMBOLS
from ..modem import BURST_SYMBOLS, Modem, linear_scheme, mistakes, ratio, whole
from ..results import Panel, Results, Row, Settings, Trace, setting

COUNTS_ERRORS = True
SYMBOLS = BURST_SYMBOLS + 2 * MARGIN_SYMBOLS
# The first symbols of a burst are known, and give the carrier's phase.
KNOWN, COUNTED = slice(0, MARGIN_SYMBOLS), slice(MARGIN_SYMBOLS, -MARGIN_SYMBOLS)
INSTANTS = np.arange(-8, 8) / 16
LONGEST_DELAY_SYMBOLS = 16
NANOSECOND = 1e-9


@dataclass(frozen=True)
class Parameters(Settings):
    schemes: tuple[str, ...] = setting(("psk4", "qam16"), "SCHEME", "any ASK, PSK or QAM")
    ebn0: tuple[float, ...] = setting((2.0, 4.0, 6.0, 8.0, 10.0, 12.0), "DB", "in dB", DECIBELS)
    shown: float = setting(30.0, "DB", "Es/N0 of the eyes and the phase error, in dB", DECIBELS)
    width: float = setting(10e6, "HZ", "of the signal, in Hz", (1, 1e12))
    rolloff: float = setting(0.75, "PART", "of the root raised cosine", (0.01, 1))
    offset: float = setting(100e3, "HZ", "of the carrier, in Hz")
    cutoff: float = setting(5e6, "HZ", "of both analog filters, in Hz")
    gains: tuple[float, ...] = setting(
        (0.1, 0.8, 0.95, 0.7, -0.35), "GAIN", "of the paths", (-1e3, 1e3)
    )
    delays: tuple[float, ...] = setting(
        (-100.0, -40.0, 30.0, 100.0, 170.0), "NS", "of the paths, in ns"
    )
    equalizer: str = setting(MMSE, "KIND", "zero-forcing, mmse or decision-feedback")
    taps: int = setting(31, "N", "of its forward filter")
    bandwidth: float = setting(0.0005, "RATES", "of the decision-directed loop, in symbol rates")


@dataclass(frozen=True)
class _Reception:
    bits: Bits
    tuned: Samples  # the ADC's output with the carrier's frequency and first phase taken out
    symbols: Samples
    phase_error: Floats  # in degrees


class _System:
    """Its receiver knows the paths, the noise level and the first symbols, but not the carrier."""

    def __init__(self, name: str, chosen: Parameters) -> None:
        self.modem = Modem(linear_scheme(name), rolloff=chosen.rolloff)
        self._chosen = chosen
        self.symbol_rate = rate = chosen.width / (1 + chosen.rolloff)
        # Raising the symbols to a power multiplies the offset, which must stay below Nyquist.
        widest = 0.45 * rate / max(self.modem.scheme.symmetry, 2)
        require_within(f"the carrier offset of {name}, in Hz,", chosen.offset, -widest, widest)
        if len(chosen.gains) != len(chosen.delays):
            raise UmidError("each path needs a gain and a delay; give as many of one as the other")
        longest = LONGEST_DELAY_SYMBOLS / rate / NANOSECOND
        require_within("a path's delay, in ns,", max(chosen.delays, key=abs), -longest, longest)
        delays = [delay * NANOSECOND * rate for delay in chosen.delays]
        paths = tuple(zip(chosen.gains, delays, strict=True))
        self.link = ConvertedLink(
            self.modem, chosen.cutoff / rate, chosen.cutoff / rate, paths=paths
        )
        channels = {late: channel_taps(self.link.response(late)) for late in INSTANTS}
        # Sample where the deepest dip in the folded spectrum is least deep.
        self.late = max(channels, key=lambda late: abs(np.fft.fft(channels[late])).min())
        self.channel = channels[self.late]
        self._equalizer(chosen.equalizer, 1.0)
        # Off its centre, the ADC's filter turns the carrier a little; that is no error of the loop.
        off_centre = self.link.response(self.late, chosen.offset / rate)
        gain = whole(self._equalizer(MMSE, ratio(chosen.shown)), off_centre)[0]
        self._filter_cycles = np.angle(gain) / (2 * np.pi)

    def trial(self, esn0: float, rng: Generator) -> Bits:
        reception = self.receive(esn0, rng)
        sent = reception.bits.reshape(SYMBOLS, -1)[COUNTED].ravel()
        return mistakes(sent, self.modem.decide(reception.symbols[COUNTED]))

    def receive(self, esn0: float, rng: Generator) -> _Reception:
        modem, chosen = self.modem, self._chosen
        bits, offset = modem.random_bits(SYMBOLS, rng), chosen.offset / self.symbol_rate
        samples = self.link.send(bits, esn0, rng, offset, cycles := rng.random())

        frequency = self._frequency(self.equalized(samples, esn0))
        tuned = mix(samples, -frequency / modem.samples_per_symbol)
        symbols = self.equalized(tuned, esn0)
        start = np.angle(np.vdot(modem.points(bits)[KNOWN], symbols[KNOWN])) / (2 * np.pi)
        loop = CarrierLoop(modem.scheme.points, bandwidth=chosen.bandwidth)
        phases = loop.track(mix(symbols, 0, -start)).phases
        tuned = mix(tuned, 0, -start)
        # Decision feedback needs the phase right before it, so the loop's is taken out first.
        steady = self._matched(tuned) * np.exp(-1j * np.pad(phases, (REACH, 0), "edge"))
        symbols = whole(self._equalizer(chosen.equalizer, esn0), steady)[:SYMBOLS]

        left = cycles + self._filter_cycles - start + (offset - frequency) * np.arange(SYMBOLS)
        error = left - phases / (2 * np.pi)
        return _Reception(bits, tuned, symbols, 360 * ((error + 0.5) % 1 - 0.5))

    def equalized(self, samples: Samples, esn0: float, late: float = 0.0) -> Samples:
        return whole(self._equalizer(MMSE, esn0), self._matched(samples, late))[:SYMBOLS]

    def _matched(self, samples: Samples, late: float = 0.0) -> Samples:
        """From where the channel's first tap puts the first symbol."""
        return self.modem.sample(samples, SYMBOLS + REACH, self.late + late - REACH)

    def _equalizer(self, kind: str, esn0: float) -> Equalizer:
        noise, points = self.link.energy / esn0, self.modem.scheme.points
        return Equalizer(self.channel, kind, noise, self._chosen.taps, points)

    def _frequency(self, symbols: Samples) -> float:
        """In symbol rates, from the line that the constellation's symmetry leaves."""
        exponent = self.modem.scheme.symmetry
        raised = symbols**exponent
        spectrum = abs(np.fft.fft(raised, 4 * BURST_SYMBOLS))
        return sharpen(raised, np.fft.fftfreq(len(spectrum), 1)[spectrum.argmax()]) / exponent


def run(chosen: Parameters, bench: Bench) -> Results:
    systems = [_System(name, chosen) for name in chosen.schemes]
    rates = [_measure(system, level, bench) for system in systems for level in chosen.ebn0]
    esn0, eyes, errors, carrier = ratio(chosen.shown), [], [], []
    for shade, system in enumerate(systems):
        name, reception = system.modem.scheme.name, system.receive(esn0, bench.random("eyes"))
        eyes.append(_eyes(system, reception, chosen.shown))
        milliseconds = 1e3 * np.arange(SYMBOLS) / system.symbol_rate
        errors.append(Trace(milliseconds, reception.phase_error, name, shade=shade))
        rms = math.sqrt(np.mean(reception.phase_error[COUNTED] ** 2))
        carrier.append({"scheme": name, "esn0_db": chosen.shown, "rms_phase_error_deg": rms})
    title = f"Carrier, Es/N0 {chosen.shown:g} dB"
    curves = [
        panels.error_curves("Beside the ideal curves", rates, "{scheme}"),
        Panel(title, "time (ms)", "phase error (degrees)", errors),
    ]
    return Results({"rates": rates, "carrier": carrier}, {"rates": [curves], "eyes": eyes})


def _measure(system: _System, ebn0_db: float, bench: Bench) -> Row:
    """The loss is how much less Eb/N0 an ideal link needs for the same error rate."""
    scheme, esn0 = system.modem.scheme, system.modem.esn0(ebn0_db)
    tally = bench.count(f"{scheme.name} at {ebn0_db:g} dB", lambda rng: system.trial(esn0, rng))
    loss = decibels(esn0 / theory.ideal_esn0(scheme, tally.rate)) if tally.errors else None
    row = {"scheme": scheme.name, "ebn0_db": ebn0_db}
    return row | tally.beside(theory.bit_error_rate(scheme, esn0)) | {"loss_db": loss}


def _eyes(system: _System, reception: _Reception, esn0_db: float) -> list[Panel]:
    scheme, shown = system.modem.scheme, 2 * MARGIN_SYMBOLS + panels.EYE_SWEEPS
    case, esn0 = f"{scheme.name}, Es/N0 {esn0_db:g} dB", ratio(esn0_db)
    tuned, gain = reception.tuned, abs(system.channel).max()
    return [
        panels.eye(
            f"{case}, before the equalizer",
            scheme,
            lambda late: system.modem.sample(tuned, shown, system.late + late)[COUNTED] / gain,
        ),
        panels.eye(
            f"{case}, after the MMSE equalizer",
            scheme,
            lambda late: system.equalized(tuned, esn0, late)[COUNTED],
        ),
        panels.constellation(f"{case}, at the slicer", scheme, reception.symbols[COUNTED]),
    ]
