import re
import sys

import jsonschema
import pytest
from ruamel.yaml import YAML

from bridge.config.document import ConfigError
from bridge.config.load import load_config
from bridge.config.schema import config_schema
from bridge.config.usable import load_usable_config
from bridge.plugins import Plugins
from tests.manual import pages
from tests.support.programs import ROOT

HEAD = """\
name: hilltop
devices:
  tx1: {type: sti_rfi, url: "tcp://127.0.0.1:1"}
"""
GOOD = "notify:\n  good: {webhook: {url: 'https://pager.example/'}}\n"
MAIL = "url: 'smtp://mail.example', from: a@example.org"
HOOK = "webhook: {url: 'https://pager.example/s3cret'}"


@pytest.fixture
def write(tmp_path):
    def write(text):
        (path := tmp_path / "site.yaml").write_text(HEAD + text)
        return path

    return write


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ("", "notify: give one of email, webhook and apprise"),
        ("json://s3cret", "notify.night: expected keys and values"),
        (f"{{{HOOK}, apprise: 'json://h'}}", "notify.night: give one of"),
        (f"{{{HOOK}, severity: high}}", "notify.night.severity: expected"),
        (f"{{{HOOK}, aftr: 5m}}", "notify.night.aftr: unknown key; did you mean after?"),
        (f"{{{HOOK}, device: rx*}}", "notify.night.device: no device matches rx*"),
        (f"{{{HOOK}, device: north.*}}", "notify.night.device: no device matches north.*"),
        ("{webhook: {url: 'ftp://h/s3cret'}}", "notify.night.webhook.url: expected a URL"),
        ("{webhook: {url: 'http://h:s3cret/'}}", "notify.night.webhook.url: expected a URL"),
        ("{webhook: {url: 'http://h', headers: {X-Key:s3cret}}}", "notify.night.webhook.headers: "),
        ('{webhook: {url: "http://h", headers: {X-Key: "s3cret\\nB: c"}}}', "must be one line"),
        ("{apprise: 'nothing://s3cret'}", "notify.night.apprise: apprise cannot use this URL"),
        ("{apprise: 'tgram://s3cret'}", "notify.night.apprise: apprise cannot use this URL"),
        (
            f"{{email: {{{MAIL}, to: 'a@example.org, b@example.org'}}}}",
            "notify.night.email.to[0]: expected one address",
        ),
        (f"{{email: {{{MAIL}, to: []}}}}", "to needs an address"),
        (f"{{email: {{{MAIL}, to: a@b, password: s3cret}}}}", "a username and a password go together"),
        (f"{{email: {{{MAIL}, to: a@b, password:s3cret}}}}", "put a colon and a space after password"),
        ("{email: {url: 'smtp://u:s3cret@h', from: a@b, to: a@b}}", "not in the URL"),
    ],
)
def test_mistake_names_its_line_and_recipient_and_costs_no_other(write, given, complaint, caplog):
    path = write(f"{GOOD}  night: {given}\n")
    with pytest.raises(ConfigError) as error:
        load_config(path)
    assert str(error.value).startswith(f"{path}:6: ") and complaint in str(error.value)
    assert "s3cret" not in str(error.value) + caplog.text
    assert list(load_usable_config(path).sections["notify"].recipients) == ["good"]


def test_name_must_be_an_id(write):
    path = write(f"{GOOD}  Night Shift: {{{HOOK}}}\n")
    with pytest.raises(ConfigError, match=r":6: notify.Night Shift: use up to 64"):
        load_config(path)
    assert list(load_usable_config(path).sections["notify"].recipients) == ["good"]


def test_recipient_outlasts_a_mistake_that_need_not_cost_its_emergencies(write):
    path = write(f"notify:\n  night: {{email: {{{MAIL}, to: [nobody, b@c]}}, device: [old, tx1], repeat: often}}\n")
    night = load_usable_config(path).sections["notify"].recipients["night"]
    assert ([to.address for to in night.email.to], night.device, night.repeat) == (["b@c"], ("tx1",), None)


def test_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(ConfigError, match=r"notify.night.apprise: this needs the extra `notify`"):
        load_config(write("notify:\n  night: {apprise: 'json://h'}\n"))


def test_risks_are_warned_of(write):
    path = write(
        f"{GOOD}  a: {{webhook: {{url: 'http://h/s3cret'}}}}\n  b: {{email: {{{MAIL}, to: a@b}}, repeat: 5}}\n"
    )
    first, second = load_config(path).warnings
    assert ":6: warning: notify.a.webhook.url: over http://" in first
    assert ":7: warning: notify.b.repeat: this is a message every 5 seconds" in second


def test_examples_in_the_docs_load_and_fit_the_schema(write, monkeypatch):
    examples = pages.examples(ROOT / "docs/reference/notify.md", "yaml")
    schema = jsonschema.Draft202012Validator(config_schema(Plugins()))
    assert len(examples) >= 3
    for example in examples:
        for variable in re.findall(r"\$\{(\w+)\}", example):
            monkeypatch.setenv(variable, "ntfys://ntfy.example/topic" if variable.endswith("URL") else "secret")
        config = load_config(write(example))
        assert config.sections["notify"].recipients and not config.warnings
        schema.validate(YAML(typ="safe").load(HEAD + example))
    assert not schema.is_valid({"notify": {"night": {"severity": "high"}}})
    assert not schema.is_valid({"notify": {"Night": {}}})
