"""One module an experiment: its `Parameters`, whether it `COUNTS_ERRORS`, and `run`."""

from importlib import import_module

_NAMES = (
    *("error-rates", "offsets", "loops", "converters", "equalizers", "system"),
    *("analog", "pulse-amplitude", "pcm", "line-codes", "keying", "speech"),
)
EXPERIMENTS = {name: import_module("." + name.replace("-", "_"), __name__) for name in _NAMES}
