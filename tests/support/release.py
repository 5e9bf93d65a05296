"""The release, out of the repository's history, to run beside today's code."""

import io
import subprocess
import tarfile
import tomllib

import pytest

from tests.support.peers import program
from tests.support.programs import ROOT, succeeds

RELEASE = "47cf131991851fa3409bd4ae5e094ec4058207d6"
PARTS = ("bridge", "collectors", "exporters", "pyproject.toml")


async def make_repository(folder):
    """Of a copy of the working tree, to install from by a git URL."""
    for step in ("init", "add -A", "-c user.name=test -c user.email=test@example.org commit -m test"):
        await succeeds(program("git"), *step.split(), cwd=folder)


def unpack_release(folder):
    """The environment in which `radiobridge` is the release, with its own plugins and none that came later."""
    archive = subprocess.run([program("git"), "archive", RELEASE, *PARTS], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"this copy has no history, and so no release {RELEASE[:7]}; `git fetch --unshallow` gets it")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(tar.extractfile(member).read())
    lines = []
    for group, plugins in tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in plugins.items())]
    (info := folder / "radiobridge-0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: radiobridge\nVersion: 0\n")
    (info / "entry_points.txt").write_text("\n".join(lines) + "\n")
    return {"PYTHONPATH": str(folder)}
