"""Results as SigMF annotations, beside whatever the metadata already holds."""

from __future__ import annotations

import math
from pathlib import Path

from ..errors import UmidError
from ..schemes import CARRIER, CATALOGUE, NOISE
from . import sigmf_metadata as meta
from .recording import Recording
from .results import Row
from .sample_types import SampleType
from .units import format_quantity

GENERATOR = "gr-umid"
# With more, the metadata would pass the size that can be read back.
MAX_ANNOTATIONS = 25_000
_EXTENSIONS = {"signal": "1.0.0", "umid": "1.1.0"}
_OWN_FIELDS = (
    *("scheme", "family", "confidence", "alternatives", "emitter", "symbol_rate", "carrier"),
    *("bandwidth", "power_db", "snr_db", "counts"),
    *("subcarrier_spacing", "cyclic_prefix", "subcarriers", "subcarrier_scheme"),
    *("spreading_factor", "direction", "sweep_rate", "carries_data"),
)
# How the `signal` extension describes the schemes that their family does not describe.
_DETAILS: dict[str, Row] = {
    "ask2": {"mod_class": "ook"},
    "oqpsk": {"symbol_variant": "offset"},
    "pi4dqpsk": {"symbol_variant": "differential", "class_variant": "pi/4"},
    "apsk16": {"class_variant": "apsk"},
    "apsk32": {"class_variant": "apsk"},
    "msk": {"mod_class": "msk"},
    "gmsk": {"mod_class": "msk", "class_variant": "gaussian"},
    "am": {"mod_class": "am", "carrier_variant": "with_carrier"},
    "dsb": {"mod_class": "dsb", "carrier_variant": "suppressed_carrier"},
    "usb": {"mod_class": "ssb", "class_variant": "usb"},
    "lsb": {"mod_class": "ssb", "class_variant": "lsb"},
    "fm": {"mod_class": "fm"},
    "ofdm": {"multiplexing": "ofdm"},
    "chirp": {"spreading": "css"},
}
_EDGES = ("core:freq_lower_edge", "core:freq_upper_edge")
_CLASSES = {"ask": "ask", "psk": "psk", "fsk": "fsk", "qam": "qam", "star": "qam"}


class Annotator:
    """Collects one recording's results, then replaces our earlier annotations with them."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._rows: list[Row] = []
        existing = meta.metadata_of(Path(recording.name)) if recording.name != "-" else None
        self._is_new = existing is None
        self.path = existing or self._sidecar()
        self._load()  # to refuse before the analysis, not after

    def add(self, row: Row) -> None:
        if row["scheme"] != NOISE and len(self._rows) <= MAX_ANNOTATIONS:
            self._rows.append(row)

    def save(self, until: float = math.inf) -> None:
        """`until` is the sample that the analysis reached; earlier results past it are kept."""
        if len(self._rows) > MAX_ANNOTATIONS:
            raise UmidError(
                f"{self._recording.name}: it has over {MAX_ANNOTATIONS} signals to annotate; "
                "split it, or use --json"
            )
        metadata = self._load()
        first = meta.first_index(metadata)

        def is_replaced(annotation: Row) -> bool:
            is_ours = annotation.get("core:generator") == GENERATOR and "umid:scheme" in annotation
            is_edited = annotation.get("core:label") != annotation.get("umid:scheme")
            return is_ours and not is_edited and _start(annotation) - first < until

        def box(annotation: Row) -> str:
            keys = ("core:sample_start", "core:sample_count", "umid:scheme", "umid:carrier")
            return repr([annotation.get(key) for key in keys])

        kept = [each for each in metadata["annotations"] if not is_replaced(each)]
        taken = set(map(box, kept))
        new = (
            annotation(row, first, _centre(metadata, first + row["start"])) for row in self._rows
        )
        metadata["annotations"] = sorted(kept + [a for a in new if box(a) not in taken], key=_start)
        declare_extensions(metadata["global"])
        meta.write_metadata(self.path, metadata, force=not self._is_new)

    def _sidecar(self) -> Path:
        path = Path(self._recording.name)
        if self._recording.layout is None:
            raise UmidError(
                f"{path}: SigMF metadata cannot describe it where it is; annotate a copy made by "
                f"`umid convert FILE -o NAME{meta.DATA}`, or unpack it if it is an archive"
            )
        for candidate in meta.sidecar_names(path):
            pair = candidate.with_suffix(meta.DATA)
            if not candidate.exists() and (pair == path or not pair.exists()):
                return candidate
        raise UmidError(f"{candidate}: it describes another recording; rename one of the two")

    def _load(self) -> meta.Metadata:
        recording = self._recording
        sample_rate = recording.sample_rate if recording.has_sample_rate else None
        if self._is_new:
            return self._describe(sample_rate)
        metadata = meta.read_metadata(self.path)
        metadata["captures"] = metadata["captures"] or [
            {"core:sample_start": meta.count(metadata["global"], "core:offset")}
        ]
        self._fill_in_centres(metadata)
        stated = meta.number(metadata["global"], "core:sample_rate")
        if stated and not sample_rate:
            raise UmidError(f"{self.path}: it gives a sample rate; pass --sample-rate {stated:g}")
        if stated is None and sample_rate:
            metadata["global"]["core:sample_rate"] = sample_rate
        elif stated is not None and not math.isclose(stated, recording.sample_rate, rel_tol=1e-3):
            raise UmidError(
                f"{self.path}: it gives a sample rate of {stated:g}, not "
                f"{recording.sample_rate:g}, "
                "so annotations would be misplaced; correct core:sample_rate in it"
            )
        return metadata

    def _fill_in_centres(self, metadata: meta.Metadata) -> None:
        """A capture without one gets the recording's, or 0, since IQEngine needs one for a box."""
        if all(meta.number(capture, "core:frequency") for capture in metadata["captures"]):
            return
        before = [_centre(metadata, _start(each)) for each in metadata["annotations"]]
        for capture in metadata["captures"]:
            if not meta.number(capture, "core:frequency"):
                known = self._recording.capture_at(_start(capture) - meta.first_index(metadata))
                capture["core:frequency"] = known.frequency or 0.0
        # Edges that were offsets from 0 must go on marking the same band.
        for each, old in zip(metadata["annotations"], before, strict=True):
            shift = _centre(metadata, _start(each)) - old
            for key in _EDGES if shift else ():
                edge = meta.number(each, key)
                if edge is not None and abs(edge) <= self._recording.sample_rate / 2:
                    each[key] = edge + shift

    def _describe(self, sample_rate: float | None) -> meta.Metadata:
        """Metadata for a file that has none."""
        path = Path(self._recording.name)
        assert self._recording.layout
        sample_type, (offset, size) = self._recording.layout
        if not SampleType.named(sample_type.sigmf_name):
            raise UmidError(
                f"{path}: SigMF has no {sample_type} samples; annotate a copy made by "
                f"`umid convert FILE -o NAME{meta.DATA}`"
            )
        metadata = meta.new_metadata(sample_type, sample_rate, self._recording.captures)
        if path.suffix != meta.DATA:
            metadata["global"]["core:dataset"] = path.name
        if offset:
            metadata["captures"][0]["core:header_bytes"] = offset
        if trailing := path.stat().st_size - offset - size:
            metadata["global"]["core:trailing_bytes"] = trailing
        return metadata


def _start(part: Row) -> int:
    return meta.count(part, "core:sample_start")


def annotation(row: Row, first_index: int, centre: float) -> Row:
    """One result, in a recording tuned to `centre` Hz."""
    fields = {
        "core:sample_start": first_index + row["start"],
        "core:sample_count": row["length"],
        "core:label": row["scheme"],
        "core:comment": _comment(row),
        "core:generator": GENERATOR,
    }
    if row.get("carrier") is not None:
        low, high = band_edges(row)
        fields |= {"core:freq_lower_edge": centre + low, "core:freq_upper_edge": centre + high}
    if scheme := CATALOGUE.get(row["scheme"]):
        detail: Row = {"type": "analog" if scheme.is_analog else "digital"}
        detail |= {"mod_class": _CLASSES[scheme.family]} if scheme.family in _CLASSES else {}
        detail |= {"order": scheme.order} if scheme.order else {}
        fields["signal:detail"] = detail | _DETAILS.get(scheme.name, {})
    if row.get("inner"):
        fields["umid:inner"] = [_inner(each, first_index) for each in row["inner"]]
    return fields | {f"umid:{key}": row[key] for key in _OWN_FIELDS if row.get(key) is not None}


def _inner(row: Row, first_index: int) -> Row:
    own = {key: row[key] for key in _OWN_FIELDS if row.get(key) is not None}
    deeper = [_inner(each, first_index) for each in row.get("inner", ())]
    return {"start": first_index + row["start"], "length": row["length"], **own, "inner": deeper}


def band_edges(row: Row) -> tuple[float, float]:
    # A bare carrier has no width, and a box without one cannot be seen.
    width = max(row.get("bandwidth") or 0, (row["scheme"] == CARRIER) * row["sample_rate"] / 500)
    scheme = CATALOGUE.get(row["scheme"])
    below = (1 - (scheme.sideband if scheme else 0)) / 2
    return row["carrier"] - below * width, row["carrier"] + (1 - below) * width


def _comment(row: Row) -> str:
    parts = [row["scheme"], f"confidence {row['confidence']:.2f}"]
    if row.get("symbol_rate"):
        parts.append(format_quantity(row["symbol_rate"], "Bd", 5))
    if row.get("snr_db") is not None:
        parts.append(f"SNR {row['snr_db']:.0f} dB")
    return ", ".join(parts)


def _centre(metadata: meta.Metadata, index: int) -> float:
    """Viewers place a box by the metadata's frequency, whatever the options said."""
    captures = metadata["captures"]
    begun = [row for row in captures if meta.count(row, "core:sample_start") <= index]
    return meta.number((begun or captures[:1] or [{}])[-1], "core:frequency") or 0.0


def declare_extensions(fields: Row) -> None:
    declared = fields.get("core:extensions") or []
    if isinstance(declared, dict):  # as SigMF had them before 1.0
        declared = [{"name": n, "version": str(v), "optional": True} for n, v in declared.items()]
    if not isinstance(declared, list) or not all(isinstance(each, dict) for each in declared):
        raise UmidError(
            "core:extensions in the SigMF metadata is not a list of objects; correct it"
        )
    declared = [each for each in declared if each.get("name") != "umid"]  # ours may be older
    names = [each.get("name") for each in declared]
    fields["core:extensions"] = declared + [
        {"name": name, "version": version, "optional": True}
        for name, version in _EXTENSIONS.items()
        if name not in names
    ]
