"""What the user may say about a file, and about a signal."""

from dataclasses import replace
from typing import Any

from PyQt5 import QtWidgets

from ..errors import require_positive
from ..hcmi import METHODS
from ..modems.modulator import PULSES
from ..pictures import captions
from ..pictures.box import Box
from ..reception import Options, Report
from ..schemes import CATALOGUE, LABELINGS
from ..widgets import parts
from .phrasing import FIELDS

AUTOMATIC, OWN_LABELS = "automatic", "as given"
_AUDIO = (AUTOMATIC, "yes", "no")


class SourceForm(QtWidgets.QWidget):
    """Each field replaces what the file or its name says."""

    def __init__(self, given: dict[str, Any], options: Options) -> None:
        super().__init__()
        self.fields: dict[str, QtWidgets.QLineEdit] = {}
        self._used: dict[str, str] = {}  # each field's text when a file was last opened
        self._rows: dict[str, QtWidgets.QWidget] = {}
        for flag, title in FIELDS.items():
            name = flag.replace("-", "_")
            field = self.fields[name] = QtWidgets.QLineEdit(str(given.get(name, "")))
            field.setPlaceholderText("from file")
            field.setAccessibleName(title)
            field.setFixedWidth(field.fontMetrics().horizontalAdvance("433.920M") + 12)
            self._rows[name] = parts.holding(parts.row(parts.faint(title), field))
        self.audio = parts.choice(_AUDIO)
        self.audio.setAccessibleName("Audio")
        self.audio.setToolTip(
            "Whether the file is a receiver's audio, in which levels are the data"
        )
        self.audio.setCurrentIndex(
            1 if options.discriminator else 2 * (not options.recognise_audio)
        )
        self.setLayout(parts.row(*self._rows.values(), parts.faint("Audio"), self.audio))
        self.offer_for("")

    def keywords(self) -> dict[str, Any]:
        fields = self.fields
        self._used = {name: field.text() for name, field in fields.items()}
        words = {name: field.text().strip() or None for name, field in fields.items()}
        return words | {
            name: parts.number_in(fields[name]) for name in ("sample_rate", "frequency")
        }

    def applied(self, options: Options) -> Options:
        choice = self._used["audio"] = self.audio.currentText()
        return replace(options, discriminator=choice == "yes", recognise_audio=choice != "no")

    def forget(self) -> None:
        """Clears what was said of the last file; what was typed since is meant for the next."""
        for name, field in self.fields.items():
            if field.text() == self._used.get(name):
                field.clear()
        if self.audio.currentText() == self._used.get("audio"):
            self.audio.setCurrentText(AUTOMATIC)
        self.offer_for("")

    def offer_for(self, complaint: str) -> None:
        """Only some text files need a decimal mark, so its field shows when one does."""
        is_needed = "--decimal" in complaint or self.fields["decimal"].text()
        self._rows["decimal"].setVisible(bool(is_needed))


class OverrideForm(QtWidgets.QWidget):
    """An empty field shows the estimate, and leaves it to the receiver."""

    def __init__(self) -> None:
        super().__init__()
        self.scheme = parts.choice([AUTOMATIC, *CATALOGUE])
        self.pulse = parts.choice([AUTOMATIC, *PULSES])
        self.method, self.labels = parts.choice(METHODS), parts.choice(LABELINGS)
        self.symbol_rate, self.carrier = QtWidgets.QLineEdit(), QtWidgets.QLineEdit()
        self.bandwidth, self.rolloff = QtWidgets.QLineEdit(), QtWidgets.QLineEdit()
        self.sync_word, self.differential = QtWidgets.QLineEdit(), QtWidgets.QCheckBox()
        self.sync_word.setPlaceholderText("as 0x1ACF or 1101")
        self._numbers = {
            "Symbol rate": self.symbol_rate,
            "Carrier": self.carrier,
            "Bandwidth": self.bandwidth,
            "Roll-off": self.rolloff,
        }
        self.typed = [*self._numbers.values(), self.sync_word]
        self._options, self._has_rate = Options(), True
        fields: dict[str, QtWidgets.QWidget] = {"Scheme": self.scheme, **self._numbers}
        fields |= {"Pulse": self.pulse, "Method": self.method, "Labels": self.labels}
        fields |= {"Sync word": self.sync_word, "Differential": self.differential}
        self._form = parts.form(fields)
        self._form.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._form)

    def display(self, options: Options, report: Report, sample_rate: float) -> None:
        self._options = options
        self.scheme.setCurrentText(options.schemes[0].name if options.scheme else AUTOMATIC)
        self.pulse.setCurrentText(options.pulse or AUTOMATIC)
        self.method.setCurrentText(options.method)
        if not isinstance(options.labels, str) and self.labels.findText(OWN_LABELS) < 0:
            self.labels.addItem(OWN_LABELS)
        self.labels.setCurrentText(
            options.labels if isinstance(options.labels, str) else OWN_LABELS
        )
        self.sync_word.setText(options.sync_word or "")
        self.differential.setChecked(options.differential)
        estimates = captions.figures(report, sample_rate)
        self._has_rate = sample_rate != 1
        title = "Symbol rate" if self._has_rate else captions.SAMPLES_A_SYMBOL
        self._form.labelForField(self.symbol_rate).setText(title)
        self.symbol_rate.setAccessibleName(title)
        hints = self._as_typed(options.symbol_rate), options.carrier, None, options.rolloff
        for field, hint in zip(self._numbers.values(), hints, strict=True):
            field.setPlaceholderText(estimates.get(field.accessibleName(), ""))
            field.setText("" if hint is None else f"{hint:.10g}")

    def options(self) -> Options:
        labels = self.labels.currentText()
        return replace(
            self._options,
            scheme=_chosen(self.scheme),
            symbol_rate=self._as_typed(parts.number_in(self.symbol_rate)),
            carrier=parts.number_in(self.carrier),
            rolloff=parts.number_in(self.rolloff),
            pulse=_chosen(self.pulse),
            method=self.method.currentText(),
            labels=self._options.labels if labels == OWN_LABELS else labels,
            sync_word=self.sync_word.text().strip() or None,
            differential=self.differential.isChecked(),
        )

    def moved(self, box: Box, sample_rate: float) -> Box:
        """The box at the carrier and with the bandwidth, where those are given."""
        carrier, bandwidth = parts.number_in(self.carrier), parts.number_in(self.bandwidth)
        if bandwidth is not None:
            require_positive("the bandwidth", bandwidth)
            box = box.tuned(width=bandwidth / sample_rate)
        if carrier is not None and not box.low <= carrier / sample_rate <= box.high:
            box = box.tuned(centre=carrier / sample_rate)
        return box

    def _as_typed(self, value: float | None) -> float | None:
        """Without a sample rate, the field holds the symbol rate's reciprocal."""
        return value if self._has_rate or not value else 1 / value


def _chosen(choice: QtWidgets.QComboBox) -> str | None:
    return None if choice.currentText() == AUTOMATIC else choice.currentText()
