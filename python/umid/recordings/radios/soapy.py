"""RTL-SDR, Airspy, HackRF, LimeSDR and every other SoapySDR device, through gr-soapy."""

from __future__ import annotations

from typing import Any

from gnuradio import soapy

from ...errors import UmidError, require_choice
from .flowgraph import drain
from .ranges import DIRECT_SAMPLING, require_tunable, usable_gain
from .timeline import Timeline, Tuning

_CHANNEL = 0
# Keys that choose a device, and so are none of its settings.
_SELECTORS = (
    *("driver", "serial", "label", "product", "manufacturer", "tuner", "type", "name"),
    *("device", "index", "addr", "hostname", "uri", "remote"),
)
# As the RTL-SDR and Airspy, HackRF, SDRplay and bladeRF modules call it.
_BIAS_TEES = ("biastee", "bias_tx", "biasT_ctrl", "biastee_rx")
_TRUTHS = dict.fromkeys(("true", "1", "on", "yes"), True)
_TRUTHS |= dict.fromkeys(("false", "0", "off", "no"), False)


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    pairs = (part.partition("=") for part in place.split(",") if part.strip())
    arguments = {key.strip(): value.strip() for key, _, value in pairs}
    source = _opened(place, arguments.get("driver"))
    known = {info.key: info for info in source.get_setting_info()}
    facts = _apply_settings(source, arguments, known, timeline)
    bias_tee = next((key for key in _BIAS_TEES if key in known), None)
    if tuning.bias_tee and not bias_tee:
        raise UmidError("its driver offers no bias tee; drop --bias-tee")
    source.set_sample_rate(_CHANNEL, tuning.sample_rate)
    facts += _tune(source, tuning, arguments.get("direct_samp", "0") != "0", timeline)
    if tuning.antenna:
        require_choice("the antenna", tuning.antenna, tuple(source.list_antennas(_CHANNEL)))
        source.set_antenna(_CHANNEL, tuning.antenna)
    facts.append(_set_gain(source, tuning.gain, timeline))
    try:
        if tuning.bias_tee:
            source.write_setting(bias_tee, True)
            facts.append("bias tee on")
        timeline.tell_setup(*facts)
        drain(source, timeline, ("rx_time", "rx_rate"))  # its rx_freq has the ppm added, as hertz
    finally:
        if tuning.bias_tee:
            source.write_setting(bias_tee, False)


def _opened(place: str, driver: str | None) -> Any:
    if not place:
        raise UmidError(
            "name the device, as in soapy:driver=airspy; `SoapySDRUtil --find` lists them"
        )
    try:
        return soapy.source(place, "fc32", 1, "", "", [""], [""])
    except RuntimeError as error:
        if "no match" not in str(error):  # a module that finds no device says so itself
            raise
        raise UmidError(
            f"SoapySDR has no module for that driver; install soapysdr-module-{driver or 'all'}"
        ) from None


def _apply_settings(
    source: Any, arguments: dict[str, str], known: dict[str, Any], timeline: Timeline
) -> list[str]:
    """gr-soapy passes over unknown keys, and most drivers take any word but `true` for false."""
    facts = []
    for key, text in arguments.items():
        if key in known:
            if known[key].type == soapy.argtype_t.BOOL:
                require_choice(f"the {key} value", text.lower(), tuple(_TRUTHS))
                source.write_setting(key, _TRUTHS[text.lower()])
            elif options := tuple(map(str, known[key].options)):
                require_choice(f"the {key} value", text, options)
            facts.append(f"{key}={source.read_setting(key)}")
        elif key.partition(":")[0] not in _SELECTORS:
            timeline.tell(
                f"warning: {key} may have no effect; its settings are {', '.join(known) or 'none'}"
            )
    return facts


def _tune(source: Any, tuning: Tuning, is_direct: bool, timeline: Timeline) -> list[str]:
    spans = [(span.minimum(), span.maximum()) for span in source.get_frequency_range(_CHANNEL)]
    require_tunable(tuning.frequency or 0, [DIRECT_SAMPLING] if is_direct else spans)
    corrects_itself = source.has_frequency_correction(_CHANNEL)
    if not corrects_itself:
        timeline.clock_error = 1e-6 * (tuning.ppm or 0)
    source.set_frequency(_CHANNEL, (tuning.frequency or 0) / (1 + timeline.clock_error))
    # A device takes the nearest settings it has, and older gr-soapy sends no tags to say which.
    timeline.sample_rate = source.get_sample_rate(_CHANNEL) or tuning.sample_rate
    timeline.frequency = source.get_frequency(_CHANNEL) or tuning.frequency
    if tuning.ppm is None:
        return []
    if not corrects_itself:
        return [f"{tuning.ppm:g} ppm"]
    # Last, since SoapySDR counts the correction as a part of the frequency: tuning clears it.
    source.set_frequency_correction(_CHANNEL, tuning.ppm)
    return [f"{source.get_frequency_correction(_CHANNEL):g} ppm"]


def _set_gain(source: Any, gain: float | None, timeline: Timeline) -> str:
    if source.has_gain_mode(_CHANNEL):
        source.set_gain_mode(_CHANNEL, gain is None)
        if gain is None:
            return "automatic gain"
    if gain is not None:
        span = source.get_gain_range(_CHANNEL)
        source.set_gain(_CHANNEL, usable_gain(gain, span.minimum(), span.maximum(), timeline))
    return f"gain {source.get_gain(_CHANNEL):g} dB"
