"""A USRP, through gr-uhd. It tags its first sample, and the first after an overflow."""

from __future__ import annotations

import re
import time
from typing import Any

from gnuradio import uhd

from ...errors import UmidError, require_choice
from ..units import format_quantity
from .flowgraph import drain
from .ranges import require_tunable, usable_gain
from .timeline import Timeline, Tuning

_CHANNEL = 0
# Few USRPs have automatic gain; this is a share of the range.
_DEFAULT_GAIN = 0.5
_TUNING_SLACK = 0.1  # of the sample rate
# UHD passes over the device arguments that it does not know; these are its usual ones.
_USUAL_KEY = re.compile(
    r"(type|serial|name|product|resource|fpga|fw|(second_|mgmt_)?addr|master_clock_rate"
    r"|(clock|time)_source|num_(recv|send)_frames|(recv|send)_(frame|buff)_size)\d*"
)


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    for key in filter(None, (part.partition("=")[0].strip() for part in place.split(","))):
        if not _USUAL_KEY.fullmatch(key):
            timeline.tell(f"warning: {key} may have no effect; UHD ignores what it does not know")
    source = uhd.usrp_source(place, uhd.stream_args(cpu_format="fc32", channels=[_CHANNEL]))
    source.set_samp_rate(tuning.sample_rate)
    facts = _tune(source, tuning, timeline)
    if tuning.antenna:
        require_choice("the antenna", tuning.antenna, tuple(source.get_antennas(_CHANNEL)))
        source.set_antenna(tuning.antenna, _CHANNEL)
    if tuning.gain is None:
        source.set_normalized_gain(_DEFAULT_GAIN, _CHANNEL)
    else:
        span = source.get_gain_range(_CHANNEL)
        source.set_gain(usable_gain(tuning.gain, span.start(), span.stop(), timeline), _CHANNEL)
    source.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
    timeline.sample_rate = source.get_samp_rate()
    timeline.frequency = source.get_center_freq(_CHANNEL)
    timeline.tell_setup(*facts, f"gain {source.get_gain(_CHANNEL):g} dB")
    drain(source, timeline)


def _tune(source: Any, tuning: Tuning, timeline: Timeline) -> list[str]:
    span = source.get_freq_range(_CHANNEL)
    require_tunable(tuning.frequency or 0, [(span.start(), span.stop())])
    timeline.clock_error = 1e-6 * (tuning.ppm or 0)
    frequency = (tuning.frequency or 0) / (1 + timeline.clock_error)
    facts = [] if tuning.ppm is None else [f"{tuning.ppm:g} ppm"]
    if tuning.lo_offset is None:
        source.set_center_freq(frequency, _CHANNEL)
        return facts
    tuned = source.set_center_freq(uhd.tune_request(frequency, tuning.lo_offset), _CHANNEL)
    # Past the reach of the digital mixer, the centre is not where it was asked to be.
    if abs(source.get_center_freq(_CHANNEL) - frequency) > _TUNING_SLACK * source.get_samp_rate():
        raise UmidError("it cannot make up for that --lo-offset; choose a smaller one")
    return [*facts, f"LO at {format_quantity(tuned.actual_rf_freq, 'Hz')}"]
