"""The user's alarm rules, bound to a device's points."""

from collections.abc import Mapping

from bridge.config.settings import AlarmSettings, Comparison
from bridge.controls import Control, ControlKind
from bridge.errors import Refused
from bridge.model import OTHER, AlarmType, Kind, Point, Severity, Value, in_words
from bridge.vocabulary import plain_id


class Threshold:
    """Raises `ValueError` if the comparison does not suit the point."""

    def __init__(self, comparison: Comparison, point: Point) -> None:
        self.point = point
        self._above, self._below = comparison.above, comparison.below
        self._negated = comparison.is_not is not None
        self._listed = {self._typed(text) for text in comparison.is_ or comparison.is_not or ()}
        if (self._above is not None or self._below is not None) and point.metric.kind not in (Kind.GAUGE, Kind.COUNTER):
            raise ValueError(f"{point.key} is not a number: use is or is_not")

    def holds(self, value: Value, threshold: float | None = None) -> bool:
        if self._above is not None:
            return float(value) > (self._above if threshold is None else threshold)
        if self._below is not None:
            return float(value) < (self._below if threshold is None else threshold)
        return ((plain_id(value) if isinstance(value, str) else value) in self._listed) != self._negated

    def evidence(self, value: Value) -> str:
        shown = (
            str(value).lower() if isinstance(value, bool) else f"{value:.10g}" if isinstance(value, float) else value
        )
        return f"{self.point.key} is {shown} {self.point.metric.unit.value}".rstrip().replace(" :1", ":1")

    def _typed(self, text: str) -> Value | None:
        metric = self.point.metric
        if metric.kind is Kind.TEXT:
            return plain_id(text)
        kind = {Kind.FLAG: ControlKind.FLAG, Kind.CHOICE: ControlKind.CHOICE}.get(metric.kind, ControlKind.NUMBER)
        try:
            value = Control(self.point.key, kind, 0, "", decimals=9, choices=(*metric.choices, OTHER)).parse(text)
        except Refused as error:
            raise ValueError(str(error)) from None
        return plain_id(value) if isinstance(value, str) else value


class Rule:
    def __init__(self, key: str, settings: AlarmSettings, point: Point, qualifier: Point | None) -> None:
        self.key = key
        self.type = AlarmType(key, Severity.MINOR, in_words(key))
        self._clear = settings.clear
        self._test = Threshold(settings, point)
        self._when = Threshold(settings.when, qualifier) if settings.when and qualifier else None

    def judge(self, values: Mapping[str, Value], active: bool) -> bool | None:
        """Whether the alarm should be active; None while the point is absent or the qualifier does not hold."""
        if self._when:
            qualifier = values.get(self._when.point.key)
            if qualifier is None or not self._when.holds(qualifier):
                return None
        value = values.get(self._test.point.key)
        return None if value is None else self._test.holds(value, self._clear if active else None)

    @property
    def qualified(self) -> bool:
        """Whether it looks at two points, which only the end of a poll shows as of one time."""
        return self._when is not None

    def waits(self, values: Mapping[str, Value]) -> bool:
        """Whether the qualifier is known not to hold, as between two pages."""
        qualifier = values.get(self._when.point.key) if self._when else None
        return self._when is not None and qualifier is not None and not self._when.holds(qualifier)

    def evidence(self, values: Mapping[str, Value]) -> str:
        return self._test.evidence(values[self._test.point.key])
