"""Draws described figures with Matplotlib."""

from importlib.util import find_spec
from typing import IO, Any

import numpy as np

from ..errors import UmidError
from .results import Figure, Panel, Trace

FORMATS = ("png", "svg", "pdf")
DOTS_PER_INCH = 100
SMALLEST_WIDTH_INCHES, PANEL_WIDTH_INCHES, TITLE_LINE_INCHES = 6.4, 4.2, 0.3
LEGEND_STRIP, LEGEND_LETTERS = 0.2, 30
MARKERS = "osD^v<>"
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1},
    "theory": {"linewidth": 1, "linestyle": "--"},
    "measured": {"linestyle": "", "markersize": 5, "fillstyle": "none"},
    "cloud": {"linestyle": "", "marker": ".", "markersize": 2, "alpha": 0.5},
    "text": {"linestyle": ""},
    "eye": {"linewidth": 0.5, "alpha": 0.3},
}


def require_matplotlib() -> None:
    if not find_spec("matplotlib"):
        raise UmidError("figures need Matplotlib; install it with `pip install matplotlib`")


def draw(figure: Figure, file: IO[bytes], format: str = "png") -> None:
    import matplotlib
    from matplotlib.figure import Figure as Sheet

    rows, columns = len(figure), max(map(len, figure))
    is_square = figure[0][0].scale == "square" and columns > 3
    width = max(columns * (2.4 if is_square else PANEL_WIDTH_INCHES), SMALLEST_WIDTH_INCHES)
    if columns == 1 and rows > 2:  # waveforms over one time axis
        width = 3 * PANEL_WIDTH_INCHES
    height = rows * (2.5 if is_square else {1: 4.0, 2: 3.3}.get(rows, 2.1))
    height += rows * TITLE_LINE_INCHES * figure[0][0].title.count("\n")
    with matplotlib.rc_context({"font.size": 9, "axes.titlesize": 10}):
        sheet = Sheet((width, height), DOTS_PER_INCH, constrained_layout=True)
        grid = sheet.add_gridspec(rows, columns)
        for row, panels in enumerate(figure):
            for place, panel in enumerate(panels):
                _draw_panel(sheet.add_subplot(grid[row, place]), panel)
        sheet.savefig(file, format=format)


def _draw_panel(axes: Any, panel: Panel) -> None:
    axes.set(title=_literal(panel.title), xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    axes.locator_params(axis="x", nbins=4 if panel.scale == "square" else 7)
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    if panel.scale == "log":
        axes.set_yscale("log")
    elif panel.scale == "square":
        room = 1.3 if any(trace.texts for trace in panel.traces) else 1.1
        edge = room * max(abs(np.r_[trace.x, trace.y]).max() for trace in panel.traces)
        axes.set(aspect="equal", xlim=(-edge, edge), ylim=(-edge, edge))
    lines = [(_draw_trace(axes, trace), trace) for trace in panel.traces]
    legend = [(line, _literal(trace.label)) for line, trace in lines if trace.label]
    if any(trace.style == "theory" and not trace.label for trace in panel.traces):
        legend.append((axes.plot([], color="gray", **_STYLES["theory"])[0], "theory"))
    place: dict[str, Any] = {"ncol": 1 + len(legend) // 12}
    if legend and panel.scale == "linear" and not panel.y_range:
        # Waveforms leave no corner free, so the legend gets a strip above them.
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom, top + LEGEND_STRIP * (top - bottom))
        is_short = sum(len(label) for _, label in legend) < LEGEND_LETTERS
        place = {"ncol": len(legend) if is_short else 2, "loc": "upper center"}
    if legend:
        # A label that starts with an underscore would be left out, so the texts are set afterwards.
        handles, labels = zip(*legend, strict=True)
        box = axes.legend(handles, ["."] * len(labels), fontsize=8, columnspacing=0.6, **place)
        for text, label in zip(box.get_texts(), labels, strict=True):
            text.set_text(label)


def _draw_trace(axes: Any, trace: Trace) -> Any:
    style = _STYLES[trace.style] | {"color": f"C{trace.shade % 10}"}
    if trace.style == "measured":
        style["marker"] = MARKERS[trace.shade % len(MARKERS)]
    elif np.size(trace.x) == 1:  # a line through one point would not show
        style |= {"marker": "_", "markersize": 20}
    for text, x, y in zip(trace.texts, np.ravel(trace.x), np.ravel(trace.y), strict=False):
        axes.annotate(_literal(text), (x, y), (0, 5), textcoords="offset points", ha="center")
    if trace.interval:
        axes.vlines(trace.x, *trace.interval, color=style["color"], linewidth=1)
    return axes.plot(trace.x, trace.y, **style)[0]


def _literal(text: str) -> str:
    """Matplotlib would read what lies between dollar signs as a formula."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text).replace("$", r"\$")
