"""The record of what each OID and enumeration value means. It only grows."""

import sys
from pathlib import Path

from bridge.plugins import Plugins
from bridge.snmp.ber import dotted
from exporters.snmp.mib.family_mib import modules
from exporters.snmp.settings import DEFAULT_ROOT

RECORD = Path(__file__).with_name("oids.txt")
HEAD = "# `make generate` adds to this, and never changes a line."


def meanings(catalogues):
    """By OID below the root, with `=` for an enumeration value, `#` for a varbind and `@` for an instance."""
    found = {}

    def place(thing):
        return dotted(thing.oid[len(DEFAULT_ROOT) :])

    for module in modules(DEFAULT_ROOT, catalogues):
        for thing in module.objects():
            syntax = thing.syntax
            words = (thing.name, syntax.name, thing.access, syntax.decimals and f"x{10**syntax.decimals}")
            found[place(thing)] = " ".join(filter(None, (*words, thing.unit.value)))
            if syntax.name == "INTEGER":
                found |= {f"{place(thing)}={number}": word for number, word in syntax.choices}
        for table in module.tables:
            found[place(table)] = f"{module.name} {table.stem}Table by {', '.join(i.name for i in table.index)}"
            points = module.catalogue.points if table.group else ()
            found |= {f"{place(table)}@{p.instance}": "a row" for p in points if p.group == table.group}
        for notification in module.notifications:
            found[place(notification)] = notification.name
            found |= {f"{place(notification)}#{at}": thing.name for at, thing in enumerate(notification.objects, 1)}
    return found


def installed():
    return meanings(Plugins().catalogues())


def read(path=RECORD):
    lines = path.read_text(encoding="utf-8").splitlines()[1:] if path.exists() else []
    return dict(line.split(" ", 1) for line in lines)


def changes(recorded, present):
    return [
        f"{key} was {was}, and is {present.get(key, 'gone')}"
        for key, was in recorded.items()
        if present.get(key) != was
    ]


def write(present, path=RECORD):
    if changed := changes(read(path), present):
        sys.exit("\n".join(("A released OID never changes its meaning:", *changed)))
    lines = (HEAD, *map(" ".join, present.items()))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write(installed())
