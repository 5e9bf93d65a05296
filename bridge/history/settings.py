"""The `history` section."""

from fnmatch import fnmatchcase
from typing import Annotated, Any

from pydantic import ByteSize, Field, WithJsonSchema, field_validator, model_validator

from bridge.config.fields import AnyCase, Duration, OneOrMore, Section

MINUTES_FOR = 14 * 86400


class HistorySettings(Section):
    enabled: bool = True
    """`false` stops the recording, and so does `history: off`. What is already stored can still be read."""
    max_size: Annotated[ByteSize, Field(ge=65536), WithJsonSchema({"type": ["string", "integer"]})] = ByteSize(
        150_000_000
    )
    """The most disk space that the history may take. SQLite's log takes about 2 MB more. At this size the oldest
    minutes are deleted, and the oldest hours only when no minutes are left.
    """
    minutes_for: Duration = MINUTES_FOR
    """How long each minute's figures are kept."""
    hours_for: Duration = 731 * 86400
    """How long each hour's figures are kept."""
    sites: OneOrMore[Annotated[str, AnyCase]] = ()
    """On a hub, the sites whose history it keeps too, as names or patterns such as `north-*`."""

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, str | bool) else given

    @field_validator("minutes_for", "hours_for")
    @classmethod
    def _an_hour_or_more(cls, seconds: float) -> float:
        """A bare number is seconds, so `hours_for: 48` would delete nearly everything."""
        if seconds < 3600:
            raise ValueError("expected an hour or more, such as 12h or 30d")
        return seconds

    def covers(self, site: str) -> bool:
        """`site` is empty for the bridge's own devices."""
        return self.enabled and (not site or any(fnmatchcase(site, glob) for glob in self.sites))
