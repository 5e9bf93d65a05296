"""A pytest plugin: a test whose peer is missing is left out, and the run ends by naming each such peer."""

from collections import Counter

import pytest

from tests.support.peers import MissingPeer


def pytest_addoption(parser):
    parser.addoption("--every-peer", action="store_true", help="fail the tests whose peer is missing")


def _missing_peer(error):
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(_missing_peer, error.exceptions)), None)
    return error if isinstance(error, MissingPeer) else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    missing = call.excinfo and not item.config.getoption("every_peer") and _missing_peer(call.excinfo.value)
    if not missing:
        return (yield)
    try:
        pytest.skip(str(missing))
    except pytest.skip.Exception:
        call.excinfo = pytest.ExceptionInfo.from_current()
    report = yield
    report.missing_peer = str(missing)
    return report


def pytest_unconfigure(config):
    """This comes after pytest's own last line, where it is seen."""
    terminal = config.pluginmanager.get_plugin("terminalreporter")
    skipped = terminal.stats.get("skipped", ()) if terminal else ()
    if missing := Counter(report.missing_peer for report in skipped if hasattr(report, "missing_peer")):
        terminal.write_line("Tests were left out. Each is counted under the first thing that it lacked:", yellow=True)
        for peer, count in sorted(missing.items()):
            terminal.write_line(f"{count:5}  {peer}")
