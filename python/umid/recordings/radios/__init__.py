"""Live radios, for receiving only. A kind is a module with `receive(place, tuning, timeline)`."""

from .radio import Event, Radio, Trouble
from .timeline import Remark, Stretch, Tuning

__all__ = ["Event", "Radio", "Remark", "Stretch", "Trouble", "Tuning"]
