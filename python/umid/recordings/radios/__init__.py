"""Live radios, for receiving only. A kind is a module with `receive(place, tuning, timeline)`."""

from .radio import Radio, Trouble
from .timeline import Stretch, Tuning

__all__ = ["Radio", "Stretch", "Trouble", "Tuning"]
