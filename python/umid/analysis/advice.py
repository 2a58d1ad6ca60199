"""What the user should be told about how signals were received."""

from ..reception import Options, Piece

_AUDIO = (
    "it is a receiver's audio, so levels were read as tones or pulses; "
    "--no-discriminator forbids that"
)


class Advice:
    """Adds each kind of notice to `notices` once, however many signals call for it."""

    def __init__(self, options: Options, notices: list[str]) -> None:
        self._notices = notices
        self._told = {"discriminator"} if options.discriminator else set()

    def consider(self, piece: Piece) -> None:
        details = piece.report.details
        if details.get("discriminator"):
            self._tell("discriminator", _AUDIO)
        if share := details.get("clipped"):
            text = f"the converter clipped {100 * share:.3g}% of a signal's samples; lower the gain"
            self._tell("clipped", f"warning: {text}")

    def _tell(self, kind: str, text: str) -> None:
        if kind not in self._told and text not in self._notices:
            self._notices.append(text)
        self._told.add(kind)
