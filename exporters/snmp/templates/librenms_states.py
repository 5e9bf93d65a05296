"""What each value of a state means to LibreNMS, whose alert rules go by that."""

from typing import TypeAlias

from bridge.model import OTHER, Metric, Role, Severity
from bridge.vocabulary import EMERGENCY
from exporters.snmp.mib.syntax import Syntax

Meanings: TypeAlias = dict[str, tuple[str, int]]  # by the bridge's word: what is shown, and LibreNMS's `generic`

OK, WARNING, CRITICAL, UNKNOWN = range(4)
LINK: Meanings = {"true": ("up", OK), "false": ("down", CRITICAL)}
SEVERITY: Meanings = {"none": ("none", OK)} | {
    severity.value: (severity.value, CRITICAL if severity.rank <= Severity.MAJOR.rank else WARNING)
    for severity in Severity
}
# A bridge always has this value. It is missing when snmpd answers for a bridge that has stopped.
SITE_SEVERITY: Meanings = SEVERITY | {OTHER: ("no answer", CRITICAL)}
_STATUS: Meanings = {"normal": ("normal", OK), "low": ("low", CRITICAL), "high": ("high", CRITICAL)}
_EMERGENCY: Meanings = {"true": ("yes", CRITICAL), "false": ("no", OK)}
_PLAIN: Meanings = {OTHER: ("unknown", UNKNOWN), "true": ("yes", UNKNOWN), "false": ("no", UNKNOWN)}


def of_metric(metric: Metric) -> Meanings:
    """Any other flag or choice is neither good nor bad, so that none such as `fault` is shown in green."""
    return _STATUS if metric.role is Role.STATUS else _EMERGENCY if metric == EMERGENCY else {}


def listed(syntax: Syntax, meanings: Meanings) -> list[dict[str, str | int]]:
    """Each has a state 0, which is what LibreNMS stores for an object with no instance."""
    known = _PLAIN | meanings
    states: list[dict[str, str | int]] = []
    for number, word in ({0: OTHER} | dict(syntax.choices)).items():
        shown, generic = known.get(word, (word.replace("_", " "), UNKNOWN))
        states.append({"value": number, "descr": shown, "generic": generic})
    return states
