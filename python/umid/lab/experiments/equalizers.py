"""Zero-forcing, MMSE and decision-feedback equalizers on symbol-spaced channels."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.channel_equalizers import EQUALIZERS
from ...dsp.spectra import decibels, mean_power, power
from .. import panels, theory
from ..counting import Bench
from ..link import DECIBELS, Link
from ..modem import Modem, linear_scheme, ratio
from ..results import Panel, Results, Row, Settings, Trace, setting

COUNTS_ERRORS = True
RESPONSE_POINTS = 512


@dataclass(frozen=True)
class Parameters(Settings):
    scheme: str = setting("psk4", "SCHEME", "any ASK, PSK or QAM")
    channels: tuple[tuple[float, ...], ...] = setting(
        ((1.0, 0.25), (1.0, -0.25, 0.125), (0.1, 1.0, -0.25)), "TAP", "each a list of taps"
    )
    equalizers: tuple[str, ...] = setting(EQUALIZERS, "KIND", "to compare with none")
    taps: int = setting(31, "N", "of each forward filter")
    ebn0: tuple[float, ...] = setting(
        (0.0, 2.0, 4.0, 6.0, 8.0), "DB", "in dB, as received", DECIBELS
    )
    shown: float = setting(15.0, "DB", "Es/N0 of the constellations and slicers, in dB", DECIBELS)


def run(chosen: Parameters, bench: Bench) -> Results:
    modem = Modem(linear_scheme(chosen.scheme))
    links = [
        [
            Link(modem, echoes=echoes, equalizer=kind, taps=chosen.taps)
            for kind in (None, *chosen.equalizers)
        ]
        for echoes in chosen.channels
    ]
    rates, slicers, curves, clouds = [], [], [], []
    ideal = Trace(chosen.ebn0, [Link(modem).theory(level) for level in chosen.ebn0], "no echoes")
    for same_channel in links:
        rows = [_measure(link, level, bench) for link in same_channel for level in chosen.ebn0]
        rates += rows
        title = f"{modem.scheme.name}, channel {rows[0]['channel']}"
        curves.append(panels.error_curves(title, rows, "{equalizer}"))
        curves[-1].traces.append(replace(ideal, shade=7))
        seen = [_at_the_slicer(link, chosen.shown, bench) for link in same_channel]
        slicers += [row for row, _ in seen]
        clouds.append([cloud for _, cloud in seen])
    gains = [_gain(same_channel[0], shade) for shade, same_channel in enumerate(links)]
    return Results(
        {"rates": rates, "slicers": slicers},
        {
            "rates": panels.in_rows(curves, 3),
            "constellations": clouds,
            "channels": [[Panel("Channels", "frequency (symbol rates)", "gain (dB)", gains)]],
        },
    )


def _named(link: Link) -> Row:
    taps = ", ".join(f"{tap:g}" for tap in link.echoes)
    return {"channel": f"[{taps}]", "equalizer": link.equalizer or "none"}


def _measure(link: Link, ebn0_db: float, bench: Bench) -> Row:
    """The theory counts what interference is left as Gaussian noise."""
    expected = None
    if link.equalizer:
        snr = theory.equalized_snr(link.channel, link.equalizer, link.modem.esn0(ebn0_db))
        expected = theory.bit_error_rate(link.modem.scheme, snr)
    return _named(link) | link.measure(ebn0_db, bench) | {"theory": expected}


def _at_the_slicer(link: Link, esn0_db: float, bench: Bench) -> tuple[Row, Panel]:
    """All equalizers meet the same bits and noise, so that small differences show."""
    bits, symbols = link.burst(ratio(esn0_db), bench.random("slicers"))
    row = _named(link) | {"snr_db": -decibels(mean_power(symbols - link.modem.points(bits)))}
    snr = link.equalizer and theory.equalized_snr(link.channel, link.equalizer, ratio(esn0_db))
    row["theory_db"] = decibels(snr) if snr else None
    scheme = link.modem.scheme
    title = f"{scheme.name}, Es/N0 {esn0_db:g} dB\n{row['channel']}\n{row['equalizer']}"
    return row, panels.constellation(title, scheme, symbols)


def _gain(link: Link, shade: int) -> Trace:
    gains = power(np.fft.rfft(link.channel.real, RESPONSE_POINTS))
    levels = np.maximum(panels.level_db(gains), -panels.SPECTRUM_DEPTH_DB)
    return Trace(np.fft.rfftfreq(RESPONSE_POINTS, 1), levels, _named(link)["channel"], shade=shade)
