"""The address of a radio on a network."""

from __future__ import annotations

from urllib.parse import urlsplit

from ...errors import UmidError


def host_and_port(place: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{place.removeprefix('//')}")
        if parts.hostname and parts.port and not (parts.path.strip("/") or parts.query):
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise UmidError("the address takes a host and a port, and no more; end it with //HOST:PORT")
