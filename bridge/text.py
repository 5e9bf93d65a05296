"""Reading the files that people make: the one place that knows byte-order marks, code pages and line ends."""

import codecs
import re
from pathlib import Path

from bridge.errors import cause

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has no long run of accented letters. A run is another alphabet, and the pair is UTF-8 among other text.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\xa0-\xbf]")


def read_text(path: Path, limit: int, fallback: str | None = "cp1252") -> str:
    """A file's text with LF line ends. `fallback` is the Western code page tried when it is not Unicode.

    Raises `ValueError` with the cause, which never quotes the file's content.
    """
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {cause(error)}") from None
    if len(data) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit // 1024} KiB")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and b"\0" in data[:2]:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    line = 1
    for encoding in filter(None, [marked] if marked else ["utf-8", fallback]):
        if encoding == fallback and (odd := _NOT_WESTERN.search(data)):
            line = data.count(b"\n", 0, odd.start()) + 1
            break
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
        else:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise ValueError(f"{path}, line {line}: cannot tell its text encoding; save it as UTF-8")
