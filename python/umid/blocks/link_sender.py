"""The sending end of the modulation-hopping link."""

import os
from collections.abc import Iterable, Sequence

import numpy as np

from ..link import plan
from ..link.keys import read_key
from ..link.sender import Sender
from .outlet import Tag
from .stream import StreamBlock


class link_sender(StreamBlock):
    """Whole bytes to bursts that hop in scheme and frequency, at unit mean power.

    The input, up to its end, is one transmission. A burst leaves when it is full, or when the input
    ends. Tags are not passed on.

    Args:
        sample_rate, channel_spacing: in Hz; the same at both ends.
        key_file: made by `umid keygen`. Without it, nothing is encrypted or authenticated.
        content: "data" (also for text), "image", "audio" or "video".
        schemes: the names to hop among, as a list or with commas; one name for a fixed scheme.
        modulation_hops, frequency_hops: in a minute, 0 to 1,200.
        channels: in the plan, up to 2,000. Those within the band are used.
    """

    def __init__(
        self,
        sample_rate: float,
        key_file: str | os.PathLike[str] | None = None,
        *,
        channel_spacing: float = plan.CHANNEL_SPACING_HZ,
        content: str = "data",
        schemes: Sequence[str] = plan.CLASSIC_SCHEMES,
        modulation_hops: float = plan.MODULATION_HOPS,
        frequency_hops: float = plan.FREQUENCY_HOPS,
        channels: int = plan.MOST_CHANNELS,
    ) -> None:
        self._band = plan.Band(sample_rate, channel_spacing)
        self._hopping = plan.Hopping(schemes, modulation_hops, frequency_hops, channels)
        self._key, self._content = read_key(key_file), content
        super().__init__("link_sender", np.uint8, [np.complex64], required_outputs=1)
        self._start_stretch()

    def _begin(self) -> None:
        self._sender = Sender(self._band, self._hopping, self._key, self._content)

    def _process(self, items: np.ndarray) -> None:
        self._put(self._sender.process(items.tobytes()))

    def _flush(self) -> None:
        self._put(self._sender.flush())

    def _put(self, chunks: Iterable[np.ndarray]) -> None:
        for chunk in chunks:
            self._outlets[0].put(chunk)

    def _carry(self, tag: Tag) -> None:
        """Interleaving leaves no one sample that belongs to a byte."""

    def _expansion(self) -> float:
        return self._band.sample_rate / self._sender.byte_rate
