"""The emergency calls of an activity log: one event for each, and whether one is going on."""

from collections.abc import Callable

from .analyses import Message
from .recent import Recent

QUIET_SECONDS = 10  # with no word of its talkgroup, after which the call is over
AFTERMATH_SECONDS = 300  # for which other traffic on its talkgroup counts as part of it
MAX_CALLS = 64


class Emergencies:
    def __init__(self, event: Callable[..., None]) -> None:
        self._event = event
        self._recent = Recent()
        self._calls: dict[str | None, tuple[float, float]] = {}  # by talkgroup: when last marked, and last heard

    def going_on(self, now: float) -> bool:
        return any(now - heard < QUIET_SECONDS for _, heard in self._calls.values())

    def hear(self, message: Message, now: float, system_name: str | None = None, site_name: str | None = None) -> None:
        if not message.emergency:
            for group in message.talkgroups:  # P25 marks only the grant, and not its updates
                if (call := self._calls.get(group)) and now - call[0] < AFTERMATH_SECONDS:
                    self._calls[group] = (call[0], now) if now - call[1] < QUIET_SECONDS else call
            return
        talkgroup, unit_id = message.talkgroup, message.unit_id
        self._calls.pop(talkgroup, None)
        self._calls[talkgroup] = (now, now)
        if len(self._calls) > MAX_CALLS:
            del self._calls[next(iter(self._calls))]
        # Updates name no unit. They are news only if we missed the grant.
        # With no talkgroup, only the line after its time tells one call from another.
        on_talkgroup = self._recent.is_news(now, site_name, talkgroup or message.raw.partition(",")[2])
        if self._recent.is_news(now, site_name, talkgroup, unit_id) if unit_id else on_talkgroup:
            self._event(
                "emergency",
                talkgroup=talkgroup,
                unit_id=unit_id,
                channel=message.channel,
                system_name=system_name,
                site_name=site_name,
                raw=message.raw,
            )
