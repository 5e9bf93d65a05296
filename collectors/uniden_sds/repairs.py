"""Parses a document that may not be well formed, giving up as little of it as will do."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

_ATTRIBUTE_VALUE = re.compile(rb'="[^"]*"')
_BARE_AMPERSAND = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9A-Fa-f]+);)")
_DISPLAY = re.compile(rb"<ViewDescription>.*?(?:</ViewDescription>|(?=<Foot|</ScannerInfo>)|\Z)", re.DOTALL)
_DISPLAY_TEXT = re.compile(rb'<(\w+) +Text="([^<]{0,512}?)"( +KeyCode="[^"]")? *(/?)>')
_STRAY = re.compile(rb"[^\t\n\r -~]+")
_ATTRIBUTE_OR_STRAY = re.compile(rb' \w{1,20}="[^"]*"|' + _STRAY.pattern)


def parse(text: bytes) -> Element | None:
    """Strictly first. The text starts at the root element, so it cannot declare entities."""
    for repair in (bytes, _escape_values, _mend_display, _drop_stray_bytes, _drop_display):
        text = repair(text)
        try:
            return fromstring(text)
        except ParseError:
            continue
    return None


def _escape_values(text: bytes) -> bytes:
    return _ATTRIBUTE_VALUE.sub(lambda value: _BARE_AMPERSAND.sub(b"&amp;", value[0]).replace(b"<", b"&lt;"), text)


def _mend_display(text: bytes) -> bytes:
    """The manual's examples have bare quotes in a popup, and an `OverWrite` that is never closed."""

    def mend(shown: re.Match[bytes]) -> bytes:
        tag, words, key, closed = shown.groups(b"")
        words = _STRAY.sub(b" ", words).replace(b'"', b"&quot;")
        return b'<%b Text="%b"%b%b>' % (tag, words, key, b"/" if tag == b"OverWrite" else closed)

    return _DISPLAY.sub(lambda display: _DISPLAY_TEXT.sub(mend, display[0].replace(b"</OverWrite>", b"")), text)


def _drop_stray_bytes(text: bytes) -> bytes:
    """A value goes whole, as what is left of an ID could be another unit's."""
    return _ATTRIBUTE_OR_STRAY.sub(lambda found: b"" if _STRAY.search(found[0]) else found[0], text)


def _drop_display(text: bytes) -> bytes:
    return _DISPLAY.sub(b"", text)
