"""RTL-SDR, Airspy, HackRF, LimeSDR and every other SoapySDR device, through gr-soapy."""

from __future__ import annotations

from gnuradio import soapy

from ...errors import UmidError
from .flowgraph import drain
from .timeline import Timeline, Tuning

_CHANNEL = 0


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    if not place:
        raise UmidError(
            "name the device, as in soapy:driver=airspy; `SoapySDRUtil --find` lists them"
        )
    source = soapy.source(place, "fc32", 1, "", "", [""], [""])
    source.set_sample_rate(_CHANNEL, tuning.sample_rate)
    source.set_frequency(_CHANNEL, tuning.frequency)
    if tuning.antenna:
        source.set_antenna(_CHANNEL, tuning.antenna)
    if source.has_gain_mode(_CHANNEL):
        source.set_gain_mode(_CHANNEL, tuning.gain is None)
    if tuning.gain is not None:
        source.set_gain(_CHANNEL, tuning.gain)
    # A device takes the nearest settings it has, and older gr-soapy sends no tags to say which.
    timeline.sample_rate = source.get_sample_rate(_CHANNEL) or tuning.sample_rate
    timeline.frequency = source.get_frequency(_CHANNEL) or tuning.frequency
    drain(source, timeline)
