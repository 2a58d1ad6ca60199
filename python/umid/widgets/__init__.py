"""The Qt parts that the window and the Qt sink share."""

try:
    # pyqtgraph takes whichever Qt is loaded already, and GNU Radio 3.10 uses Qt 5.
    import PyQt5.QtWidgets  # noqa: F401
    import pyqtgraph  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"windows need PyQt5 and pyqtgraph ({error}); they come with GNU Radio, "
        "or run `pip install PyQt5 pyqtgraph`"
    ) from error
