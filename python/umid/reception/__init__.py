"""Detection, identification and tracking, and the report."""

from ..modems.options import Options
from .receiver import Receiver
from .report import Piece, Report, same_emitter

__all__ = ["Options", "Piece", "Receiver", "Report", "same_emitter"]
