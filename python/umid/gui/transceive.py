"""The Transmit and receive view: send something, and follow its identification step by step."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt5 import QtWidgets

from ..analysis.sending import OUTER_SCHEMES, SAMPLE_RATE, VIEWS
from ..analysis.transmission import Channel, Transmission, transmit
from ..errors import UmidError, printable
from ..hcmi import METHODS
from ..pictures.store import Progress
from ..pictures.trace import Trace
from ..schemes import CATALOGUE
from ..widgets import parts
from ..widgets.charts import CandidatesView, ChartView, VerdictView, in_grid
from . import content
from .activity import Activity
from .content import Content
from .ends import EndView
from .trace_plot import TracePlot

RANDOM, DIRECTLY = "random", "the carrier"
SOUNDS = (content.AUDIO, content.MICROPHONE)
OPENING_POINTS = 1100
GREETING = "No header names the modulation: the receiver counts the levels in its histograms."
# Each step's charts, and what they show.
STEPS = {
    (
        "constellation",
        "eye",
        "amplitude",
    ): "The amplitude histogram: each peak is one amplitude that the symbols take.",
    ("normalisation",): "Normalisation: every symbol that is not zero is scaled to amplitude 1.",
    ("normalized_amplitude",): "The normalised histogram: two levels mean that one symbol is zero.",
    (
        "phase",
        "frequency",
    ): "The phase histogram counts the phases; that of frequency, FSK's tones.",
}
TITLES = {
    "constellation": "Constellation",
    "amplitude": "1. Amplitude histogram",
    "normalisation": "2. Normalisation",
    "normalized_amplitude": "3. Normalised histogram",
    "eye": "Eye",
    "phase": "4. Phase histogram",
    "frequency": "4. Frequency histogram",
}
DECISION = len(STEPS) + 1


def _spin(lowest: float, highest: float, value: float, unit: str) -> QtWidgets.QDoubleSpinBox:
    spin = QtWidgets.QDoubleSpinBox()
    spin.setRange(lowest, highest)
    spin.setDecimals(1)
    spin.setValue(value)
    spin.setSuffix(unit)
    return spin


class TransceiveView(QtWidgets.QWidget):
    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self._activity, self._files = activity, dict[str, str]()
        self.result: tuple[Content, Transmission] | None = None
        self._step = 0
        kinds = content.TEXT, content.IMAGE, content.AUDIO, content.MICROPHONE, content.VIDEO
        self.kind, self.text = parts.choice(kinds), QtWidgets.QPlainTextEdit(GREETING)
        self.choose_button = activity.button("Choose a file…", self._choose)
        self._source = parts.faint(wraps=True)
        self.scheme, self.method = parts.choice([RANDOM, *CATALOGUE]), parts.choice(METHODS)
        self.outer = parts.choice([DIRECTLY, *(f"{name}'s message" for name in OUTER_SCHEMES)])
        self.waveform, self.quantity = TracePlot(), parts.choice(VIEWS)
        self.quantity.currentIndexChanged.connect(self._draw_waveform)
        self.es_n0, self.carrier = _spin(-10, 60, 30, " dB"), _spin(-200, 200, 20, " kHz")
        self.phase, self.clock = _spin(-180, 180, 0, "°"), _spin(-1000, 1000, 0, " ppm")
        self.step_button = activity.button("Step", self._next_step)
        self.run_button = activity.button("Run all", partial(self._send, DECISION))
        self.charts = {name: ChartView(title) for name, title in TITLES.items()}
        self.candidates, self.verdict = CandidatesView(), VerdictView()
        self.outcome = parts.label(style="font-size: 12pt", wraps=True)
        self.sent, self.received = EndView("Sent", activity), EndView("Received", activity)
        self._lay_out()
        for menu in (self.kind, self.scheme, self.outer, self.method):
            menu.currentTextChanged.connect(self._changed)
        for spin in (self.es_n0, self.carrier, self.phase, self.clock):
            spin.valueChanged.connect(self._changed)
        self.text.textChanged.connect(self._changed)
        self._changed()
        self._reveal(0)

    def take_file(self, path: str) -> bool:
        """Whether the chosen kind of content comes from a file."""
        if self.choose_button.isHidden():
            return False
        self._files[self.kind.currentText()] = path
        self._changed()
        return True

    def _lay_out(self) -> None:
        channel = {"Es/N0": self.es_n0, "Carrier offset": self.carrier}
        channel |= {"Phase offset": self.phase, "Clock offset": self.clock}
        self.text.setFixedHeight(110)
        settings = parts.holding(
            parts.column(
                parts.form({"Content": self.kind}),
                *(self.text, self.choose_button, self._source),
                parts.form(
                    {"Scheme": self.scheme, "Sent on": self.outer, **channel, "Method": self.method}
                ),
                parts.row(self.step_button, self.run_button),
                None,
            )
        )
        settings.setFixedWidth(270)
        charts = in_grid([*self.charts.values(), self.candidates], 4)
        ends = parts.row((self.sent, 1), (self.received, 1))
        caption = parts.row(parts.label("Modulated waveform"), self.quantity, None)
        steps = parts.column(
            caption, (self.waveform, 2), (charts, 5), self.verdict, self.outcome, (ends, 4)
        )
        self.setLayout(parts.row(settings, (steps, 1)))

    def _changed(self) -> None:
        """After any change, the next step starts a new transmission."""
        kind = self.kind.currentText()
        self.text.setVisible(kind == content.TEXT)
        self.choose_button.setVisible(kind not in (content.TEXT, content.MICROPHONE))
        recording = f"Sending first records {content.RECORDED_SECONDS} s."
        name = printable(Path(self._files.get(kind, "")).name)
        self._source.setText(recording if kind == content.MICROPHONE else name)
        self._source.setVisible(bool(self._source.text()))
        self.outer.setEnabled(not self._is_analog)
        self._step = 0

    @property
    def _is_analog(self) -> bool:
        name = self.scheme.currentText()
        return name != RANDOM and CATALOGUE[name].is_analog

    def _choose(self) -> None:
        if path := parts.ask_to_open(self, "Choose what to send"):
            self.take_file(path)

    def _next_step(self) -> None:
        if 0 < self._step < DECISION:
            self._reveal(self._step + 1)
        else:
            self._send(1)

    def _send(self, step: int) -> None:
        if step == DECISION and 0 < self._step < DECISION:
            self._reveal(DECISION)
            return
        kind, method = self.kind.currentText(), self.method.currentText()
        source = self.text.toPlainText() if kind == content.TEXT else self._files.get(kind, "")
        scheme = None if self.scheme.currentText() == RANDOM else self.scheme.currentText()
        if self._is_analog and kind not in SOUNDS:
            inside = f", or a digital scheme sent on {scheme}'s message" * (scheme in OUTER_SCHEMES)
            raise UmidError(
                f"{scheme} carries sound; choose an audio file or the microphone{inside}"
            )
        outer = (None, *OUTER_SCHEMES)[self.outer.currentIndex()]
        channel = Channel(
            self.es_n0.value(), 1e3 * self.carrier.value(), self.phase.value(), self.clock.value()
        )

        def work(progress: Progress) -> tuple[Content, Transmission]:
            loaded = content.load(kind, source, progress)
            return loaded, transmit(loaded.data, scheme, channel, method, progress, outer=outer)

        def deliver(result: tuple[Content, Transmission]) -> None:
            self.result = result
            bits = None if CATALOGUE[result[1].scheme].is_analog else result[1].sent
            self.sent.display(result[0], bits, bits)
            self._frame_waveform(result[1].waveforms[VIEWS[0]])
            self._reveal(step if result[1].portrait else DECISION)

        self.result = None
        self.sent.clear()
        self.waveform.empty()
        self._reveal(0)
        self._activity.tell("")
        title = "Recording and sending" if kind == content.MICROPHONE else "Sending"
        self._activity.run("transmit", title, work, deliver)

    def _frame_waveform(self, trace: Trace) -> None:
        """It opens on about as many cycles of the carrier as can be told apart."""
        length = trace.times[-1]
        self.waveform.frame(0, length, SAMPLE_RATE)
        shown = min(length, trace.times[:OPENING_POINTS][-1])
        self.waveform.view.setXRange(0, max([shown, *trace.stops[:2]]), padding=0)
        self._draw_waveform()

    def _draw_waveform(self) -> None:
        result = self.result
        self.waveform.display(result[1].waveforms[self.quantity.currentText()] if result else None)

    def _reveal(self, step: int) -> None:
        self._step = step
        portrait = self.result[1].portrait if self.result else None
        shown = [name for names in list(STEPS)[:step] for name in names]
        for name, view in self.charts.items():
            view.display(portrait.charts[name] if portrait and name in shown else None)
        is_decided = step == DECISION
        self.candidates.display(portrait.candidates if portrait and is_decided else ())
        self.verdict.remark(["Press Step, or Run all.", *STEPS.values(), ""][step])
        self.outcome.clear()
        self.received.clear()
        if self.result and is_decided:
            sent, transmission = self.result
            if portrait:
                self.verdict.display(portrait)
            self.outcome.setText(_outcome(transmission))
            restored = replace(sent, data=transmission.restored)
            bits = None if CATALOGUE[transmission.scheme].is_analog else transmission.received
            self.received.display(restored, bits, transmission.sent)


def _outcome(transmission: Transmission) -> str:
    sent, count, errors = len(transmission.sent), len(transmission.received), transmission.errors
    opening = f"Sent as {transmission.scheme}."
    if transmission.portrait is None:
        return f"{opening} The receiver heard only noise; raise Es/N0."
    if transmission.outer:
        opening += f" Found inside {transmission.outer}."
    if transmission.audio_snr_db is not None:
        if CATALOGUE[transmission.scheme].sideband:
            return (
                f"{opening} The sound came back; with no carrier to tune to, its pitch may be off."
            )
        return f"{opening} The sound came back with an SNR of {transmission.audio_snr_db:.0f} dB."
    if CATALOGUE[transmission.scheme].is_analog:
        return f"{opening} No sound came, because it was taken for something else."
    if not count:
        is_named = transmission.portrait.report.scheme == transmission.scheme
        cause = "the sync word was not found" if is_named else "it was taken for something else"
        return f"{opening} No bits came, because {cause}."
    lost = f" The other {sent - count:,} were lost." if count < sent else ""
    return (
        f"{opening} Bit error rate {errors / count:.2g}: {errors:,} of {count:,} bits wrong.{lost}"
    )
