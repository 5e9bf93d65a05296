"""Numbers and words as devices and profiles write them."""

import re
from typing import TypeAlias

Scalar: TypeAlias = int | float | str
FLAGS = dict.fromkeys(("on", "true", "yes"), True) | dict.fromkeys(("off", "false", "no"), False)
_WHOLE = re.compile(r"[-+]?[0-9]{1,20}")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,16}")
_DECIMAL = re.compile(r"[-+]?([0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})(e[-+]?[0-9]{1,2})?")


def canonical(given: Scalar) -> Scalar:
    """A number if it is written as one, and otherwise its text in lower case. So `02` equals `2`, and `ON` `on`."""
    if not isinstance(given, str):
        return given
    text = given.strip().lower()
    if _WHOLE.fullmatch(text):
        return int(text)
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    return float(text) if _DECIMAL.fullmatch(text) else text


def as_text(data: bytes) -> str:
    """Up to its first NUL, as a device's C string ends there."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()
