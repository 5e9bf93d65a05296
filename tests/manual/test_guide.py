"""The guide's commands, run as they are written. `make systemd` does the same on real systems."""

import contextlib

import pytest

from tests.manual.folder import USUAL_PORTS, Folder
from tests.manual.journey import Journey
from tests.support.programs import free_port


@pytest.mark.timeout(600)
async def test_a_reader_gets_through_every_page(tmp_path):
    ports = {usual: free_port() for usual in USUAL_PORTS}
    async with contextlib.AsyncExitStack() as exits:
        site, noc = Folder(exits, tmp_path / "site", 7, ports), Folder(exits, tmp_path / "noc", 50, ports)
        await Journey(site, noc).all_of_it()
        await site.type("sudo systemctl stop radiobridge")  # before its simulator's pty is free for another test
