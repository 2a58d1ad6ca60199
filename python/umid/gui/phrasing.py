"""The library's messages name the command's flags; the window names its own fields instead."""

import re

FIELDS = {
    "sample-rate": "Sample rate",
    "format": "Format",
    "frequency": "Centre",
    "channel": "Channel",
    "decimal": "Decimal mark",
}
_FLAG = f"--({'|'.join(FIELDS)})"
_RULES = [
    (r"--no-discriminator forbids that", "set Audio to “no” to forbid that"),
    (r"; unpack it, or pipe the samples to - with --format", "; unpack it"),
    (r",? or use --json", ""),
    (r"; check --start and --duration", ""),
    (r"narrow the band with `umid convert --band`", "export a narrower band and open that"),
    (r"leave out --format \S+", "leave Format empty"),
    (rf"pass (?:a |the right )?{_FLAG}(?= from |\.?$|;)", r"fill in --\1"),
    (rf"(?:pass|try) {_FLAG} ", r"set --\1 to "),
    (rf"give {_FLAG} from ", r"set --\1 to one of "),
    (rf"give {_FLAG} ", r"set --\1 to "),
    (r"with --channel( NAME)?", "in Channel"),
    (r"as --channel ", "as "),
    (r"or --decimal ", "or to "),
]


def in_window_words(text: str) -> str:
    """>>> in_window_words("it is not text; pass --format cu8 or f32")
    'it is not text; set Format to cu8 or f32'
    """
    for pattern, words in _RULES:
        text = re.sub(pattern, words, text)
    return re.sub(rf"(?<= ){_FLAG}\b", lambda match: FIELDS[match[1]], text)
