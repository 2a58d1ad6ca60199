"""Universal Modulation Identifier and Demodulator.

Names load on first use, so that file analysis starts fast and works without GNU Radio.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_LIBRARY = {
    "UmidError": "errors",
    "add_constellation": "schemes",
    "Modulator": "modems",
    "Options": "reception",
    "Receiver": "reception",
    "Report": "reception",
    "Emitters": "reception.emitters",
    "frame": "api",
    "unframe": "api",
    "identify": "api",
    "demodulate": "api",
    "decode": "analysis.decoding",
    "modulate": "api",
    "modulate_audio": "api",
    "open_recording": "recordings",
}
_BLOCKS = (
    "modulator",
    "demodulator",
    "hcmi_features",
    "identifier",
    "receiver",
    "band_receiver",
    "decoder",
    "qt_sink",
    "report_printer",
    "analog_modulator",
    "analog_demodulator",
    "link_sender",
    "link_receiver",
)
_LAB_BLOCKS = (
    *("line_encoder", "line_decoder", "pcm_encoder", "pcm_decoder"),
    *("pulse_amplitude_modulator", "pulse_amplitude_demodulator"),
    *("dac", "adc", "carrier_loop", "equalizer"),
)
_MODULES = _LIBRARY | {name: f"blocks.{name}" for name in _BLOCKS}
_MODULES |= dict.fromkeys(_LAB_BLOCKS, "blocks.parts")

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
