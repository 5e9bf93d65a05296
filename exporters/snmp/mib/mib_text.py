"""Writes modules as SMIv2 text (RFC 2578 to 2580)."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bridge.exporter import ExportRequest
from bridge.model import Unit
from bridge.snmp.ber import Oid
from exporters.snmp.mib.family_mib import modules
from exporters.snmp.mib.objects import Access, MibObject, Module, Notification, Table, label
from exporters.snmp.mib.syntax import TRUTH, Syntax
from exporters.snmp.settings import DEFAULT_ROOT, ENTERPRISES, root_of

REVISED = "202612250000Z"  # move it on with each release that adds an object
CONFORMANCE = 2
UNITS = {
    Unit.WATTS: "watts",
    Unit.VOLTS: "volts",
    Unit.AMPERES: "amperes",
    Unit.CELSIUS: "degrees Celsius",
    Unit.HERTZ: "hertz",
    Unit.SECONDS: "seconds",
    Unit.DECIBELS: "dB",
    Unit.PERCENT: "percent",
    Unit.RATIO: "to 1",
    Unit.WATT_HOURS: "watt-hours",
}
_ARGUMENT = re.compile(r"\{(\w+)\}")
_SCALES = ("Whole", "Tenths", "Hundredths", "Thousandths")
_IMPORTABLE = {
    "SNMPv2-SMI": ("Integer32", "Unsigned32", "Gauge32", "Counter64"),
    "SNMPv2-TC": ("TimeStamp", "TruthValue"),
    "HCNUM-TC": ("CounterBasedGauge64",),
    "SNMP-FRAMEWORK-MIB": ("SnmpAdminString",),
}


def export_mibs(request: ExportRequest) -> dict[str, str]:
    found = modules(root_of(request), request.catalogues)
    return {f"{module.name}.txt": "\n\n".join(_Writer(module, found[0]).parts()) + "\n" for module in found}


def export_mibs_with_base(request: ExportRequest) -> dict[str, str]:
    """Debian's net-snmp lacks the IETF's modules. The stand-ins lie apart, so that they never replace real ones."""
    stand_ins = sorted(Path(__file__).with_name("base").glob("*.txt"))
    return export_mibs(request) | {f"base/{path.name}": path.read_text() for path in stand_ins}


def _quoted(text: str) -> str:
    """A MIB is ASCII, and has no way to write a double quote."""
    plain = unicodedata.normalize("NFKD", text.replace('"', "'").replace("°", "degrees ")).encode("ascii", "ignore")
    lines = textwrap.wrap(f'"{plain.decode()}"', 70, break_long_words=False, break_on_hyphens=False)
    return "\n        " + "\n        ".join(lines)


def _listed(names: Iterable[str]) -> str:
    return "{\n        " + ",\n        ".join(names) + "\n    }"


def _clauses(head: str, *clauses: tuple[str, str]) -> str:
    lines = (f"    {key}{value}" if value[0] == "\n" else f"    {key:11} {value}" for key, value in clauses if value)
    return "\n".join((head, *lines))


def _for_consoles(notification: Notification) -> str:
    """The comments from which trap consoles take a line and a severity. They count the objects from 0."""
    names = [found.name for found in notification.objects]
    summary = notification.summary + (", severity {rbNotifySeverity}" if notification.alarming else "")
    arguments = (str(names.index(name)) for name in _ARGUMENT.findall(summary))
    comments = {
        "TYPE": f'"{notification.title}"',
        "SUMMARY": f'"{_ARGUMENT.sub("%s", summary)}"',
        "ARGUMENTS": f"{{ {', '.join(arguments)} }}",
        "SEVERITY": "CRITICAL" if notification.alarming else "INFORMATIONAL",
    }
    return "".join(f"\n    --#{key} {value}" for key, value in comments.items())


class _Writer:
    def __init__(self, module: Module, bridge: Module) -> None:
        self._module, self._bridge = module, bridge
        self._conformance = (*module.oid, CONFORMANCE)
        self._nodes = {ENTERPRISES: "enterprises"} | {oid: name for name, oid in (*bridge.branches, *module.branches)}
        # smilint wants a name for each node between `enterprises` and the root.
        depths = range(len(ENTERPRISES) + 1, len(module.oid)) if module is bridge else ()
        self._above = [(f"rbEnterprise{n or ''}", module.oid[:depth]) for n, depth in enumerate(depths)]
        self._nodes |= {oid: name for name, oid in self._above}
        self._nodes |= {module.oid: f"{module.stem}MIB", self._conformance: f"{module.stem}Conformance"}
        for table in module.tables:
            self._nodes |= {table.oid: f"{table.stem}Table", (*table.oid, 1): f"{table.stem}Entry"}
        self._measures = {self._type(o.syntax): o.syntax for o in module.objects() if o.syntax.measure}

    def parts(self) -> Iterator[str]:
        module = self._module
        yield "-- Made by `radiobridge export mibs`. Do not edit."
        yield f"{module.name} DEFINITIONS ::= BEGIN"
        yield self._imports()
        yield self._identity()
        for name, syntax in sorted(self._measures.items()):
            yield _clauses(
                f"{name} ::= TEXTUAL-CONVENTION",
                ("DISPLAY-HINT", f'"d-{syntax.decimals}"' if syntax.decimals else '"d"'),
                ("STATUS", "current"),
                (
                    "DESCRIPTION",
                    _quoted(f"A quantity in steps of {10**-syntax.decimals:.{syntax.decimals}f} of its unit."),
                ),
                ("SYNTAX", syntax.name),
            )
        branches = (*self._above, *module.branches, (self._nodes[self._conformance], self._conformance))
        yield "\n".join(f"{name} OBJECT IDENTIFIER ::= {self._place(oid)}" for name, oid in branches)
        yield from map(self._object, module.scalars)
        for table in module.tables:
            yield from self._table(table)
        for notification in module.notifications:
            objects = ("OBJECTS", _listed(found.name for found in notification.objects))
            yield self._macro(
                notification.name,
                "NOTIFICATION-TYPE",
                notification.oid,
                notification.description,
                objects,
                comments=_for_consoles(notification),
            )
        yield from self._compliance()
        yield "END"

    def _imports(self) -> str:
        module, used = self._module, {found.syntax.name for found in self._module.objects()}
        imports = {source: [name for name in names if name in used] for source, names in _IMPORTABLE.items()}
        imports["SNMPv2-SMI"][:0] = ["MODULE-IDENTITY", "OBJECT-TYPE"]
        imports["SNMPv2-CONF"] = ["MODULE-COMPLIANCE", "OBJECT-GROUP"]
        if self._measures:
            imports["SNMPv2-TC"].append("TEXTUAL-CONVENTION")
        if module is self._bridge:
            imports["SNMPv2-SMI"] += ["NOTIFICATION-TYPE", "enterprises"]
            imports["SNMPv2-CONF"].append("NOTIFICATION-GROUP")
        else:
            imports[self._bridge.name] = ["rbFamilies", "rbDeviceIndex"]
        lines = (
            textwrap.indent(textwrap.fill(", ".join(names)), "    ") + f"\n        FROM {source}"
            for source, names in imports.items()
            if names
        )
        return "IMPORTS\n" + "\n".join(lines) + ";"

    def _identity(self) -> str:
        description = self._module.description
        if self._module.oid == DEFAULT_ROOT:
            description += (
                " The enterprise number 32473 is a placeholder, set aside for examples by RFC 5612."
                " The setting snmp.enterprise moves the agent and these modules to your own."
            )
        return (
            _clauses(
                f"{self._nodes[self._module.oid]} MODULE-IDENTITY",
                ("LAST-UPDATED", f'"{REVISED}"'),
                ("ORGANIZATION", '"radiobridge"'),
                ("CONTACT-INFO", '"The operator of the agent: see sysContact."'),
                ("DESCRIPTION", _quoted(description)),
                ("REVISION", f'"{REVISED}"'),
                ("DESCRIPTION", _quoted("The present objects. A released one never changes its meaning.")),
            )
            + f"\n    ::= {self._place(self._module.oid)}"
        )

    def _table(self, table: Table) -> Iterator[str]:
        entry, hidden = f"R{table.stem[1:]}Entry", ("MAX-ACCESS", Access.INDEX)
        rows = ("SYNTAX", f"SEQUENCE OF {entry}")
        yield self._macro(f"{table.stem}Table", "OBJECT-TYPE", table.oid, table.description, rows, hidden)
        index = "{ " + ", ".join(column.name for column in table.index) + " }"
        description = f"A row of {table.stem}Table."
        yield self._macro(
            f"{table.stem}Entry", "OBJECT-TYPE", (*table.oid, 1), description, ("SYNTAX", entry), hidden, index=index
        )
        members = ",\n".join(f"    {column.name:32} {self._type(column.syntax)}" for column in table.columns)
        yield f"{entry} ::= SEQUENCE {{\n{members}\n}}"
        yield from map(self._object, table.columns)

    def _object(self, found: MibObject) -> str:
        syntax, description = found.syntax, found.description
        text = f"{self._type(syntax)} {syntax.bounds}".strip()
        if syntax.choices and syntax is not TRUTH:
            text += " " + _listed(f"{label(word)}({number})" for number, word in syntax.choices)
        if syntax.decimals:
            description += f" The integer is the value times {10**syntax.decimals}."
        unit = UNITS.get(found.unit, found.unit.value)
        clauses = (("SYNTAX", text), ("UNITS", unit and f'"{unit}"'), ("MAX-ACCESS", found.access))
        return self._macro(found.name, "OBJECT-TYPE", found.oid, description, *clauses)

    def _compliance(self) -> Iterator[str]:
        module = self._module
        groups: dict[str, tuple[str, str, Sequence[str]]] = {
            "ObjectGroup": (
                "OBJECT-GROUP",
                "OBJECTS",
                [o.name for o in module.objects() if o.access is not Access.INDEX],
            ),
            "NotificationGroup": ("NOTIFICATION-GROUP", "NOTIFICATIONS", list(module.notification)),
        }
        names = []
        for number, (name, (macro, clause, members)) in enumerate(groups.items(), 2):
            if members:
                names.append(module.stem + name)
                description = f"The {clause.lower()} of this module."
                yield self._macro(
                    names[-1], macro, (*self._conformance, number), description, (clause, _listed(members))
                )
        yield (
            _clauses(
                f"{module.stem}Compliance MODULE-COMPLIANCE",
                ("STATUS", "current"),
                ("DESCRIPTION", _quoted("What radiobridge implements.")),
                ("MODULE", f"MANDATORY-GROUPS {_listed(names)}"),
            )
            + f"\n    ::= {self._place((*self._conformance, 1))}"
        )

    def _macro(
        self,
        name: str,
        macro: str,
        oid: Oid,
        description: str,
        *clauses: tuple[str, str],
        index: str = "",
        comments: str = "",
    ) -> str:
        ending = (("STATUS", "current"), ("DESCRIPTION", _quoted(description)), ("INDEX", index))
        return _clauses(f"{name} {macro}", *clauses, *ending) + f"{comments}\n    ::= {self._place(oid)}"

    def _type(self, syntax: Syntax) -> str:
        """Each module has its own conventions, as smilint objects to one that its module does not use."""
        if not syntax.measure:
            return syntax.name
        scale = _SCALES[syntax.decimals] if syntax.decimals < len(_SCALES) else f"Decimals{syntax.decimals}"
        return f"R{self._module.stem[1:]}{'Unsigned' if syntax.name == 'Unsigned32' else ''}{scale}"

    def _place(self, oid: Oid) -> str:
        return f"{{ {self._nodes[oid[:-1]]} {oid[-1]} }}"
