"""Where samples come from and where results go: files, in many formats, and radios."""

from .recording import Recording, open_recording

__all__ = ["Recording", "open_recording"]
