"""What `make test` stands on: the pinned versions, and what happens on a machine that lacks a peer."""

import shutil
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import peers
from tests.support.programs import ROOT, run

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def requirements(lines):
    return [Requirement(line) for line in lines if line.strip() and not line.startswith("#")]


def read(path):
    return (ROOT / path).read_text().splitlines()


OURS = [
    *PROJECT["build-system"]["requires"],
    *PROJECT["project"]["dependencies"],
    *(line for extra in PROJECT["project"]["optional-dependencies"].values() for line in extra),
]


@pytest.mark.parametrize(
    ("wanted", "path"),
    [(OURS, "constraints.txt"), (read("tests/support/home-assistant.in"), "tests/support/home-assistant.txt")],
    ids=["ours", "home assistant"],
)
def test_each_requirement_is_pinned_within_its_bounds_and_to_no_address(wanted, path):
    assert not [line for line in read(path) if "://" in line or "==" not in line]
    pins = [(canonicalize_name(pin.name), spec.version) for pin in requirements(read(path)) for spec in pin.specifier]
    unpinned = [
        str(need)
        for need in requirements(wanted)
        if not any(name == canonicalize_name(need.name) and version in need.specifier for name, version in pins)
    ]
    assert not unpinned, "run `make constraints`"


def test_pysnmp_is_bound_to_the_minor_version_that_is_tested():
    (bounds,) = (need.specifier for need in requirements(OURS) if need.name == "pysnmp")
    (tested,) = (line.partition("==")[2] for line in read("constraints.txt") if line.startswith("pysnmp=="))
    major, minor, _ = tested.split(".")
    assert f"{major}.{int(minor) + 1}" not in bounds


SUITE = """
import asyncio
import pytest
from tests.support.peers import PACKAGES, program

PACKAGES["no-such-package"] = ("no-such-program",)

@pytest.fixture
def peer():
    return program("no-such-program")

def test_needs_nothing(): ...
def test_needs_it_in_a_fixture(peer): ...
def test_needs_it_in_a_task():
    async def use():
        program("no-such-program")
    async def main():
        async with asyncio.TaskGroup() as group:
            group.create_task(use())
    asyncio.run(main())
"""


async def run_suite(folder, *options):
    (folder / "test_it.py").write_text(SUITE)
    command = (sys.executable, "-m", "pytest", "-q", "-p", "tests.support.left_out", *options)
    return await run(*command, cwd=folder, env={"PYTHONPATH": str(ROOT)})


@pytest.mark.parametrize("workers", [0, 1])
async def test_without_a_peer_the_rest_is_run_and_the_last_line_says_how_to_get_it(tmp_path, workers):
    status, output = await run_suite(tmp_path, "-n", workers)
    assert (status, "1 passed, 2 skipped" in output) == (0, True), output
    assert output.splitlines()[-1].startswith("    2  no-such-package is missing: `sudo apt install no-such-package`")


async def test_ci_leaves_nothing_out(tmp_path):
    status, output = await run_suite(tmp_path, "--every-peer")
    assert (status, "1 failed, 1 passed, 1 error" in output) == (1, True), output
    assert "make test EVERY_PEER=1" in read(".ci/run")


@pytest.mark.parametrize(("has", "reason"), [([], "has no apt"), (["apt-get"], "there is no sudo")])
async def test_a_machine_that_cannot_install_is_told_why(tmp_path, has, reason):
    for name, script in {"id": "echo 1000", **dict.fromkeys(has, "exit 99")}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    script = ROOT / "scripts/install-peers"
    status, output = await run(shutil.which("bash"), script, "no-such-package", env={"PATH": str(tmp_path)})
    assert (status, "Cannot install no-such-package" in output, reason in output) == (1, True, True), output


def test_a_snap_is_passed_over_for_playwrights_chromium(tmp_path, monkeypatch):
    (tmp_path / "snap").touch(0o755)
    (tmp_path / "chromium").symlink_to("snap")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(peers, "PEERS", tmp_path / "peers")
    with pytest.raises(peers.MissingPeer, match="scripts/install-chromium"):
        peers.chromium()
    fetched = peers.PEERS / "chromium/chromium_headless_shell-1/chrome-headless-shell-linux64/chrome-headless-shell"
    fetched.parent.mkdir(parents=True)
    fetched.touch()
    assert peers.chromium() == str(fetched)
