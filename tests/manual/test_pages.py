"""What can be checked of every page without following it."""

import re
import shutil

import pytest
from ruamel.yaml import YAML

from bridge import __version__
from bridge.access.passwords import hash_password
from bridge.config.load import load_config
from bridge.plugins import Plugins
from bridge.vocabulary import BRIDGE_ALARMS, DEVICE_DOWN, UNIT_ALARMS
from scripts import config_reference
from tests.manual.computer import merged
from tests.manual.pages import PAGES, anchors, blocks, links, name_of
from tests.support.programs import ROOT
from tests.support.recipients import self_signed

HASH = hash_password("example")
SITE = {
    "devices": {
        "tx1": {"type": "sti_rfi", "url": "tcp://192.0.2.10:4001"},
        "scanner": {"type": "uniden_sds", "url": "udp://192.0.2.11:50536"},
    }
}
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


def config_examples():
    for page in PAGES:
        for block in blocks(page):
            # A profile and a new family's config are run by the tests of their own pages.
            if block.language == "yaml" and page.name not in ("profiles.md", "adding-a-family.md"):
                yield pytest.param(block.text, id=f"{name_of(page)}: {block.heading}")


@pytest.fixture
async def beside_the_config(tmp_path):
    await self_signed(tmp_path)
    for name, source in {"cert.pem": "server.pem", "broker.pem": "server.pem", "key.pem": "server.key"}.items():
        shutil.copy(tmp_path / source, tmp_path / name)
    for table in (ROOT / "config").glob("*.csv"):
        shutil.copy(table, tmp_path)
    return tmp_path


@pytest.mark.parametrize("example", list(config_examples()))
def test_each_config_example_is_valid(example, beside_the_config, monkeypatch):
    """One that shows only a part is added to a site with the devices that the manual speaks of."""
    for name in re.findall(r"\$\{(\w+)\}", example):
        special = {"URL": "ntfys://ntfy.example/topic", "HASH": HASH}
        monkeypatch.setenv(name, special.get(name.rpartition("_")[2], "long-enough-to-be-a-secret"))
    YAML().dump(merged(SITE, YAML().load(example) or {}), path := beside_the_config / "radiobridge.yaml")
    assert [warning for warning in load_config(path).warnings if not re.search("http.listen|deadbands", warning)] == []


def test_the_operator_s_page_has_each_built_in_alarm_with_its_severity():
    page = (ROOT / "docs/guide/operator.md").read_text()
    alarms = [DEVICE_DOWN, *UNIT_ALARMS.values(), *BRIDGE_ALARMS, *(a for e in Plugins().exporters() for a in e.alarms)]
    assert dict(re.findall(r"(?m)^\| `(\w+)`[ *]*\| (\w+) \|", page)) == {alarm.key: alarm.severity for alarm in alarms}


def test_each_package_file_that_a_page_names_has_today_s_version():
    assert {version for page in PAGES for version in re.findall(r"radiobridge-(\S+)-py3", page.read_text())} == {
        __version__
    }
