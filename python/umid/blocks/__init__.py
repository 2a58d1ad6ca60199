"""GNU Radio blocks: thin adapters over the objects that also serve the command line."""

try:
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"the umid blocks need GNU Radio 3.10 in this Python ({error}); install it, "
        "and create any virtual environment with --system-site-packages"
    ) from error

try:
    from .._scheduler import items_left  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"gr-umid was not built against this GNU Radio ({error}); "
        "install its headers (gnuradio-dev on Debian), then reinstall gr-umid"
    ) from error
