"""A program written against a release keeps working. Each folder here is named for a release's commit."""

import inspect
import json
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from bridge.moved import MOVED
from tests.support.programs import run

RECORDS = sorted(Path(__file__).parent.glob("*/names.txt"))
MODULES = {old: new for old, new in MOVED.items() if ":" not in old}


def recorded(path):
    """Each name with its module, and with its parameters if it is a function."""
    for line in path.read_text().splitlines():
        if not line.startswith(" "):
            module = line
        else:
            name, bracket, parameters = line.strip().removesuffix(")").partition("(")
            yield module, name, list(filter(None, parameters.split(", "))) if bracket else None


def takes_the_old_arguments(function, old):
    """By position and by name as before, and with nothing new that must be given."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    in_order = [name for name, p in named.items() if p.kind is not p.KEYWORD_ONLY]
    old_order, old_names = [name for name in old if not name.endswith("=")], {name.rstrip("=") for name in old}
    required = {name for name, p in named.items() if p.default is p.empty}
    return in_order[: len(old_order)] == old_order and required <= old_names <= named.keys()


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)
def test_each_released_name_is_at_its_old_path_and_takes_its_old_arguments(record):
    names, broken = list(recorded(record)), []
    assert len(names) > 1000
    for module, name, parameters in names:
        try:
            found = reduce(getattr, name.split("."), import_module(module))
        except (ImportError, AttributeError) as error:
            broken.append(f"{module}:{name}: {error}")
        else:
            if parameters is not None and not takes_the_old_arguments(found, parameters):
                broken.append(f"{module}:{name} took ({', '.join(parameters)})")
    assert broken == []


@pytest.mark.parametrize(("old", "new"), MODULES.items())
def test_an_old_path_gives_the_very_module_of_the_new_one(old, new):
    assert import_module(old) is import_module(new)
    assert import_module(old).__spec__.name == new


async def loaded_by(code):
    status, output = await run(sys.executable, "-c", f"{code}\nimport json, sys; print(json.dumps([*sys.modules]))")
    assert status == 0, output
    return set(json.loads(output))


@pytest.mark.parametrize(
    "code",
    [
        "from exporters.snmp.ber import integer",
        "from exporters.snmp import ber; ber.integer",
        "import exporters.snmp.ber; exporters.snmp.ber.integer",
        "import exporters.snmp; exporters.snmp.ber.integer",
        "from exporters.snmp.objects import DEFAULT_ROOT",
        "from collectors.sti_rfi.simulated_options import StiOptions",
        "from collectors.johnson_9800.simulator import JohnsonOptions",
    ],
)
async def test_an_old_path_works_as_a_programs_first_import_in_every_form(code):
    assert "bridge.moved" in await loaded_by(code)


@pytest.mark.parametrize("code", ["import exporters.snmp.bear", "from exporters.snmp import bear"])
def test_a_path_that_never_was_is_still_an_error(code):
    with pytest.raises(ImportError, match="bear"):
        exec(code)


async def test_an_old_path_loads_nothing_until_it_is_asked_for():
    costly = {"exporters.snmp.usm", "exporters.snmp.requests.v3", "pysnmp.entity.engine"}
    loaded = await loaded_by("import exporters.snmp")
    assert not loaded & {*costly, *MODULES, "exporters.mqtt", "collectors"}
    assert costly <= await loaded_by("import exporters.snmp.v3")
