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
    """The time between reads of what changes seldom. It is also read after each command."""
    page_interval: Duration | None = None
    """The time between looks for a page, between two polls; 0 for none. By default a quarter of `interval`, and 1 s at
    least.
    """
    sensor_details: bool = True
    """Report each sensor's minimum, maximum, cut-offs and status."""
    all_faults: bool = False
    """Give points to every fault, not only to those that have occurred. Every fault is an alarm either way."""
    fault_history: int = Field(5, ge=0, le=100)
    """How many of the latest entries of the fault history to report."""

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
