"""The transmitter's section of the config."""

from pydantic import Field

from bridge.config.fields import Duration, Period
from bridge.config.settings import DeviceSettings, SerialSettings
from bridge.model import Point
from bridge.times import TICK_SECONDS

from .catalogue import CATALOGUE


class StiSettings(DeviceSettings):
    serial: SerialSettings = SerialSettings(baud=19200)
    """Port settings for a serial path or rfc2217://. The front port is locked to 19200 8N1."""
    settings_interval: Period = 60
    """How often the bridge reads values that seldom change. It also reads them after each command."""
    page_interval: Duration | None = None
    """How often the bridge checks for a page between polls. The default is a quarter of `interval`, and at least 1 s.
    With 0, only the polls see pages.
    """
    sensor_details: bool = True
    """Report each sensor's minimum, maximum, cut-offs and status."""
    all_faults: bool = False
    """Give readings for every fault, not only for those that have occurred. Every fault raises an alarm either way."""
    fault_history: int = Field(5, ge=0, le=100)
    """How many of the latest faults to report, up to 100. With 0, the fault history is not read."""

    @property
    def slow_interval(self) -> float:
        return max(self.settings_interval, self.interval)

    @property
    def between_looks(self) -> float:
        """0 if the polls need no help, or if nothing but the polls was recorded."""
        seconds = max(1, self.interval / 4) if self.page_interval is None else self.page_interval
        return max(seconds, TICK_SECONDS) if 0 < seconds < self.interval and self.url.scheme != "replay" else 0

    def points(self) -> list[Point]:
        return [point for point in CATALOGUE.points if self.sensor_details or not point.metric.of]
