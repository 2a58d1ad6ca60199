"""A USRP, through gr-uhd. It tags its first sample, and the first after an overflow."""

from __future__ import annotations

import time

from gnuradio import uhd

from .flowgraph import drain
from .timeline import Timeline, Tuning

_CHANNEL = 0
# Few USRPs have automatic gain; this is a share of the range.
_DEFAULT_GAIN = 0.5


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    source = uhd.usrp_source(place, uhd.stream_args(cpu_format="fc32", channels=[_CHANNEL]))
    source.set_samp_rate(tuning.sample_rate)
    source.set_center_freq(tuning.frequency, _CHANNEL)
    if tuning.antenna:
        source.set_antenna(tuning.antenna, _CHANNEL)
    if tuning.gain is None:
        source.set_normalized_gain(_DEFAULT_GAIN, _CHANNEL)
    else:
        source.set_gain(tuning.gain, _CHANNEL)
    source.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
    timeline.sample_rate = source.get_samp_rate()
    timeline.frequency = source.get_center_freq(_CHANNEL)
    drain(source, timeline)
