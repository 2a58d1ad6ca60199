"""Whole recordings, archives and live streams: what the command and the window share."""
