"""The manual's pages, read as a Markdown viewer reads them."""

import re
import textwrap
from typing import NamedTuple

from tests.support.programs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)


class Block(NamedTuple):
    heading: str
    language: str
    text: str


def name_of(page):
    return str(page.relative_to(ROOT))


def _headings(text):
    return re.findall(r"^#+ (.*)", _FENCE.sub("", text), re.M)


def blocks(page):
    text = page.read_text()
    return [
        Block(_headings(text[: found.start()])[-1], found[2], textwrap.dedent(found[3]))
        for found in _FENCE.finditer(text)
    ]


def examples(page, language):
    return [block.text for block in blocks(page) if block.language == language]


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", _FENCE.sub("", page.read_text())))


def anchors(page):
    """As GitHub makes them from the headings."""
    found = []
    for heading in _headings(page.read_text()):
        anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        found.append(f"{anchor}-1" if anchor in found else anchor)
    return found
