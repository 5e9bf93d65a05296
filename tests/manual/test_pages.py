"""What can be checked of every page without following it."""

import re

import pytest

from scripts import config_reference
from tests.manual.pages import PAGES, anchors, links, name_of
from tests.support.programs import ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_each_link_leads_to_its_file_and_heading(page):
    assert [link for link in links(page) if "://" not in link and not leads_somewhere(page, link)] == []


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {ROOT / link.partition("#")[0] for link in links(PAGES[0])} == set()


def test_each_page_that_the_product_or_its_files_name_is_there():
    folders = ("bridge", "collectors", "exporters", "benchmarks", "config", "scripts")
    files = [*ROOT.glob("*.yml"), *(path for folder in folders for path in (ROOT / folder).rglob("*"))]
    texts = [path.read_text(errors="replace") for path in files if path.is_file() and path.suffix != ".pyc"]
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_config_reference_is_up_to_date_and_says_what_each_key_means():
    page = config_reference.page()
    assert config_reference.PAGE.read_text() == page, "run `make generate`"
    assert re.findall(r"^\| (\S+) \|.*\|(?: | +It takes .*) \|$", page, re.M) == [], "give these settings a docstring"
