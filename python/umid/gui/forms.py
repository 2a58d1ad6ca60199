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

AUTOMATIC, OWN_LABELS = "automatic", "as given"


class SourceForm(QtWidgets.QWidget):
    """Each field replaces what the file or its name says."""

    def __init__(self, given: dict[str, Any], is_discriminator: bool) -> None:
        super().__init__()
        self._given, self.fields = given, dict[str, QtWidgets.QLineEdit]()
        items: list[QtWidgets.QWidget] = []
        for name in ("sample_rate", "format", "frequency", "channel"):
            title = "Centre" if name == "frequency" else name.replace("_", " ").capitalize()
            field = self.fields[name] = QtWidgets.QLineEdit(str(given.get(name, "")))
            field.setPlaceholderText("from file")
            field.setAccessibleName(title)
            field.setFixedWidth(76)
            items += [parts.faint(title), field]
        self.discriminator = QtWidgets.QCheckBox("FM receiver's audio")
        self.discriminator.setChecked(is_discriminator)
        self.setLayout(parts.row(*items, self.discriminator))

    def keywords(self) -> dict[str, Any]:
        fields = self.fields
        numbers = {name: parts.number_in(fields[name]) for name in ("sample_rate", "frequency")}
        words = {name: fields[name].text().strip() or None for name in ("format", "channel")}
        return self._given | numbers | words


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
        self._options = Options()
        fields: dict[str, QtWidgets.QWidget] = {"Scheme": self.scheme, **self._numbers}
        fields |= {"Pulse": self.pulse, "Method": self.method, "Labels": self.labels}
        fields |= {"Sync word": self.sync_word, "Differential": self.differential}
        layout = parts.form(fields)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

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
        hints = options.symbol_rate, options.carrier, None, options.rolloff
        for (title, field), hint in zip(self._numbers.items(), hints, strict=True):
            field.setPlaceholderText(estimates.get(title, ""))
            field.setText("" if hint is None else f"{hint:.10g}")

    def options(self) -> Options:
        labels = self.labels.currentText()
        return replace(
            self._options,
            scheme=_chosen(self.scheme),
            symbol_rate=parts.number_in(self.symbol_rate),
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


def _chosen(choice: QtWidgets.QComboBox) -> str | None:
    return None if choice.currentText() == AUTOMATIC else choice.currentText()
