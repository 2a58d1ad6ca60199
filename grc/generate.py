"""Write Companion's block definitions: generate.py OUTPUT_FOLDER

Each file in blocks/ is a definition whose parameters are named from parameters.yml. The call, the
checks and the parameters' documentation follow from those, and the schemes from the catalogue.
"""

import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

HERE = Path(__file__).resolve().parent
CATEGORY = "[UMID]"
# A block marked `by_family` gets one more entry for each of these, with these catalogue families.
ENTRIES = {"ask": ["ask"], "psk": ["psk"], "qam": ["qam", "star"], "fsk": ["fsk"]}
ENTRIES |= {"ofdm": ["ofdm"], "chirp": ["chirp"]}
OUR_KEYS = {"help", "check", "argument", "callback", "entries", "schemes"}

Fields = dict[str, Any]


def scheme_names(kind: str, entry: str | None) -> list[str]:
    # The source tree is read directly, since the package is not installed yet.
    catalogue = import_module("umid.schemes").CATALOGUE.values()
    if entry:
        return [row.name for family in ENTRIES[entry] for row in catalogue if row.family == family]
    if kind == "linear":
        return [row.name for row in catalogue if row.waveform.name == "LINEAR"]
    return [
        row.name for row in catalogue if kind in ("all", "analog" if row.is_analog else "digital")
    ]


def parameters(block: Fields, shared: Fields, entry: str | None) -> Iterator[Fields]:
    for item in block["parameters"]:
        own = {"id": item} if isinstance(item, str) else item
        parameter = shared.get(own["id"], {}) | own
        if entry and entry not in parameter.get("entries", ENTRIES):
            continue
        if kind := parameter.get("schemes"):
            names = scheme_names(kind, entry)
            parameter["options"] = parameter.get("options", []) + names
            if entry:
                parameter |= {"dtype": "enum", "default": names[0], "help": "the modulation."}
                parameter.pop("callback", None)
        yield parameter


def argument(parameter: Fields) -> str:
    value = "${" + parameter["id"] + "}"
    quote = "'" if parameter["dtype"] == "enum" else ""
    return parameter.get("argument", f"{parameter['id']}={quote}{value}{quote}")


def definition(name: str, block: Fields, shared: Fields, entry: str | None) -> Fields:
    fields = list(parameters(block, shared, entry))
    arguments = "".join(f"\n    {argument(field)}," for field in fields)
    make = f"umid.{name}({arguments}\n)"
    helps = [f"{field['label']}: {field['help']}" for field in fields]
    if block.get("has_widget"):
        fields.append({"id": "gui_hint", "label": "GUI Hint", "dtype": "gui_hint", "hide": "part"})
        make += "\nself._${id}_win = self.${id}.widget()\n${gui_hint() % f'self._{id}_win'}"
    return {
        "id": f"umid_{entry}_{name}" if entry else f"umid_{name}",
        "label": f"UMID {entry.upper()} {block['label']}" if entry else f"UMID {block['label']}",
        "category": f"{CATEGORY}/{block['category']}",
        "flags": ["python", "need_qt_gui"] if block.get("has_widget") else ["python"],
        "parameters": [{key: f[key] for key in f if key not in OUR_KEYS} for f in fields],
        "inputs": block["inputs"],
        "outputs": block["outputs"],
        "asserts": ["${ " + field["check"] + " }" for field in fields if "check" in field],
        "templates": {
            "imports": "from gnuradio import umid",
            "make": make,
            "callbacks": [field["callback"] for field in fields if field.get("callback")],
        },
        "documentation": "\n\n".join([block["documentation"].strip(), *helps]),
        "file_format": 1,
    }


def main(folder: Path) -> None:
    shared = yaml.safe_load((HERE / "parameters.yml").read_text("utf-8"))
    texts = {}
    for path in sorted((HERE / "blocks").glob("*.yml")):
        block = yaml.safe_load(path.read_text("utf-8"))
        for entry in (None, *(ENTRIES if block.get("by_family") else ())):
            result = definition(path.stem, block, shared, entry)
            texts[folder / f"{result['id']}.block.yml"] = yaml.safe_dump(result, sort_keys=False)
    folder.mkdir(parents=True, exist_ok=True)
    for stale in set(folder.glob("umid_*.block.yml")) - set(texts):
        stale.unlink()
    for path, text in texts.items():
        path.write_text(text, "utf-8")


if __name__ == "__main__":
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(HERE.parent / "python"))
    main(Path(sys.argv[1]))
