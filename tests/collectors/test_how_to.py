"""docs/maintainers/adding-a-family.md, followed to the letter: its code, its entry point and its commands. The page
of each release is followed too, since families were written from it.
"""

import json
import re
import shlex
import tomllib

import pytest

from tests.manual.pages import examples
from tests.support.programs import RADIOBRIDGE, ROOT, Process, free_port, run

PAGES = [ROOT / "docs/maintainers/adding-a-family.md", *sorted(ROOT.glob("tests/released/*/adding-a-family.md"))]


@pytest.fixture(params=PAGES, ids=lambda page: page.parent.name)
def blocks(request):
    """Gives the page's code in one language."""
    return lambda language: examples(request.param, language)


@pytest.fixture
def installed(blocks, tmp_path):
    """The environment in which the page's package is installed."""
    for code in blocks("python"):
        named = re.match(r"# (\w+/\w+\.py)\n", code)
        assert named, f"a Python block does not begin with its file's name:\n{code}"
        path = tmp_path / named[1]
        path.parent.mkdir(exist_ok=True)
        path.write_text(code)
    (project,) = (tomllib.loads(text)["project"] for text in blocks("toml"))
    info = tmp_path / f"{project['name'].replace('-', '_')}-{project['version']}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n")
    (info / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in entries.items())
            for group, entries in project["entry-points"].items()
        )
    )
    return {"PYTHONPATH": str(tmp_path)}


async def test_the_pages_family_is_simulated_and_polled_by_the_pages_commands(blocks, installed):
    script = "".join(blocks("sh")).replace(":4001", f":{free_port()}")
    simulate, poll = (shlex.split(line) for line in re.findall(r"^radiobridge (.*?) ?&?$", script, re.M))
    (shown,) = map(json.loads, blocks("json"))

    async def read():
        status, output = await run(RADIOBRIDGE, *poll, env=installed)
        assert status == 0, output
        return json.loads(output)

    async with Process(RADIOBRIDGE, *simulate, env=installed) as simulator:
        await simulator.says("simulating")
        assert await read() == shown
        simulator.type("trip")
        await simulator.says("played trip")
        assert (await read())["points"] == {"output_voltage": 0, "enabled": False}
