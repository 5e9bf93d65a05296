"""`radiobridge check` in the test's own process, for tables of many small configs."""

import pytest
from typer.testing import CliRunner

from bridge.cli.app import app
from bridge.errors import UsageError


def check(folder, text):
    """The exit status and the lines printed, without the file's name."""
    path = folder / "site.yaml"
    path.write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bridge.cli.app.set_up_logging", lambda level: None)  # it would take the log from other tests
        try:
            status, output = 0, CliRunner().invoke(app, ["check", "-c", str(path)], catch_exceptions=False).output
        except UsageError as error:
            status, output = 2, str(error)
    return status, output.replace(f"{path}:", "").splitlines()
