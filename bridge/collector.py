"""What a device family implements, and what it can ask of the bridge."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from bridge.config.settings import DeviceSettings
from bridge.controls import Control
from bridge.links.link import Channel
from bridge.logs import DeviceLog
from bridge.model import Catalogue, Point, Value
from bridge.reporter import Reporter
from bridge.session import Claim, Decoder, Session, Turns
from bridge.simulation.simulator import Simulator

S = TypeVar("S", bound=DeviceSettings)
F = TypeVar("F")
LIVE_INTERVALS = 3  # a reading that is not refreshed for this many of its own intervals is absent


class Source(NamedTuple):
    at: str
    raw: Value | None  # as the device gave it
    remark: str = ""  # why there is no value, or what else was made of it


class CollectorHost(Protocol):
    """All that a collector may touch: its own device's link and records. A family uses it through `Collector`."""

    log: DeviceLog
    turns: Turns
    reporter: Reporter
    visiting: bool

    @property
    def link_open(self) -> bool: ...

    async def open_link(self) -> Channel: ...

    def connected(self) -> Session[Any]: ...

    async def request(
        self, data: bytes, claim: Callable[[Any], Claim], tries: int, timeout: float | None, *, write: bool
    ) -> list[Any]: ...

    def send(self, data: bytes) -> None: ...

    def event(self, event_type: str, fields: Mapping[str, Value | None]) -> None: ...

    def notice(self, text: str) -> None: ...

    def declare_down(self, reason: str) -> None: ...

    def poll_soon(self, *, setup: bool = False) -> None: ...

    def spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]": ...


class Collector(Generic[S, F]):
    """Speaks to one device, whose settings are `S` and whose frames are `F`. It outlives its connections."""

    # Ends the message when the device does not answer on a serial port: "the front port runs at 19200".
    serial_advice: ClassVar[str] = ""
    # A network link that stays silent for three polls is opened afresh, unless that could lose a pushed frame.
    reconnect_when_silent: bool = True
    # Settings that a reload may swap under the running collector. A change to any other restarts the device.
    live_settings: ClassVar[frozenset[str]] = frozenset()
    # What `check --connect` and `record` remember is handed on to the bridge. Otherwise it ends with them.
    remembers_visits: ClassVar[bool] = False

    def __init__(self, runner: CollectorHost, settings: S) -> None:
        self.settings = settings
        self.log = runner.log
        self._runner = runner

    # What a family overrides

    async def open_link(self) -> Channel:
        """Raises `LinkDown`. Override it to share a port, or to add what `debug` and recordings must not see."""
        return await self._runner.open_link()

    def decoder(self) -> Decoder[F]:
        """A fresh decoder, for each new connection."""
        raise NotImplementedError

    async def setup(self) -> None:
        """Runs before the first poll of a connection, and again after the device was down. Read its identity here."""

    async def poll(self) -> None:
        """Read the device. Returning means that it is up; raising `DeviceError` is a failed poll.

        A command may run between two requests, so report what each one read before making the next.
        """
        raise NotImplementedError

    async def check(self) -> None:
        """Runs after the one poll of `poll` and `check --connect`. Raise `DeviceError` for a setting that does not fit
        this device, but that a running bridge works around.
        """

    def explain_readings(self) -> Mapping[str, Source]:
        """For `poll`: what each reading was made from, by its key."""
        return {}

    def name_request(self, data: bytes) -> str:
        """For the message that it went unanswered."""
        text = data.strip().decode("latin-1")
        return text[:40] if text.isascii() and text.isprintable() else data[:16].hex(" ")

    def on_frame(self, frame: F) -> None:
        """A frame that is not part of the awaited reply."""

    async def execute(self, control: Control, value: Any) -> Value | None:
        """Carry out a checked command, with the link to itself, and return what was read back.

        Raise `Refused` before the write, or `Rejected` when the device says no.
        """
        raise NotImplementedError

    def before_sending(self, data: bytes) -> None:
        """The last word before any bytes go out: raise `Refused` to stop them."""

    async def resynchronize(self) -> None:
        """Runs before the request that follows an unanswered one, so that a late reply is not taken for its answer.

        This waits one more timeout, which is enough where a reply names its request. Where it does not, override it:
        ask something whose answer cannot be mistaken.
        """
        await self.late_reply()

    def stand_in(self, exchanges: Sequence[tuple[bytes, bytes]]) -> Callable[[bytes], bytes]:
        """For `replay:`, what answers a request for which these recorded requests and replies have no answer left.

        Override it when a release asks something new, so that older recordings still play. The default is silence.
        """
        return lambda request: b""

    def on_down(self) -> None:
        """The link has closed, or three polls in a row have failed."""

    async def shutdown(self) -> None:
        """Leave the device in a safe state, within a few seconds. The link may be closed: requests then raise."""

    # What a family calls

    @property
    def link_open(self) -> bool:
        return self._runner.link_open

    @property
    def visiting(self) -> bool:
        """Whether this is `poll`, `check --connect` or `record`, which end soon."""
        return self._runner.visiting

    async def ask(
        self, data: bytes, claim: Callable[[F], Claim], *, tries: int = 1, timeout: float | None = None
    ) -> list[F]:
        """Send a request that changes nothing, and return the frames that `claim` took. Raises `DeviceError`."""
        return await self._runner.request(data, claim, tries, timeout, write=False)

    async def write(self, data: bytes, claim: Callable[[F], Claim], *, timeout: float | None = None) -> list[F]:
        """The same for a request that changes the device. It is sent once, and never after its command expired."""
        return await self._runner.request(data, claim, 1, timeout, write=True)

    def send(self, data: bytes) -> None:
        """Send what has no reply, such as an acknowledgement, at once and out of turn."""
        self._runner.send(data)

    def exclusive(self) -> AbstractAsyncContextManager[None]:
        """Have the link for several requests in a row, ahead of those that wait."""
        return self._runner.turns.take(urgent=True)

    async def late_reply(self, timeout: float | None = None) -> bool:
        """Wait for the reply to the last request if it went unanswered, and discard it. True if it came."""
        return await self._runner.connected().await_late_reply(self.settings.timeout if timeout is None else timeout)

    def report(self, readings: Mapping[Point, Value | None], *, every: float | None = None, age: float = 0) -> None:
        """Give readings in base units; None means absent. `every` is how often they are read, if not at each poll.
        `age` is how many seconds ago they were read, which their life is shorter by.
        """
        self._runner.reporter.report(readings, LIVE_INTERVALS * (every or self.settings.interval) - age)

    def reading(self, point: Point) -> Value | None:
        """The point's live value."""
        return self._runner.reporter.reading(point)

    def identify(self, /, **identity: str) -> None:
        """Say who the device is: `model`, `serial_number` and `firmware` where known, and anything else."""
        self._runner.reporter.identify(identity)

    def event(self, event_type: str, /, **fields: Value | None) -> None:
        """Something happened. Fields that are None are left out. An `emergency`, `man_down` or `stuck_mic` raises
        its unit's alarm by itself.
        """
        self._runner.event(event_type, fields)

    def alarm(self, key: str, active: bool | None, detail: str = "") -> None:
        """Say whether an alarm's condition holds, as often as you like. None means that it cannot be told now.
        `detail` follows the alarm's own text.
        """
        self._runner.reporter.alarm(key, active, detail)

    def alarm_is_active(self, key: str) -> bool:
        """It may have been raised before a restart."""
        return self._runner.reporter.alarm_is_active(key)

    def trouble(self, key: str, detail: str) -> None:
        """An alarm that holds while there is a detail. When the detail changes, the alarm is announced again."""
        self._runner.reporter.trouble(key, detail)

    def latch(self, key: str, detail: str = "") -> None:
        """Raise an alarm that stays until someone acknowledges it."""
        self._runner.reporter.latch(key, detail)

    def notice(self, text: str) -> None:
        """Tell the owner something about this device, such as what it refused and what is therefore missing.

        Each text is said once, however often it is given: in the log, or by `poll` and `check --connect`.
        """
        self._runner.notice(text)

    def declare_down(self, reason: str) -> None:
        """The device has said that it stops. It is down at once, for this reason, until a later poll succeeds."""
        self._runner.declare_down(reason)

    def passing_alarm(self, key: str, detail: str = "") -> None:
        """The condition came and went unseen: raise the alarm and clear it."""
        self._runner.reporter.passing_alarm(key, detail)

    def poll_soon(self, *, setup: bool = False) -> None:
        """Poll now rather than at the next interval; with `setup`, run that first, as after a reboot."""
        self._runner.poll_soon(setup=setup)

    def spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        """Run something in the background. It outlives connections, and is cancelled after `shutdown`."""
        return self._runner.spawn(work)

    def recall(self) -> dict[str, Any]:
        """What `remember` stored for this device, in this run or an earlier one."""
        return self._runner.reporter.recall()

    async def remember(self, data: dict[str, Any]) -> None:
        """Store something that must outlast a crash. Raises `OSError` if the disk will not take it."""
        await self._runner.reporter.remember(data)


@dataclass(frozen=True)
class Demo:
    """How a family appears in `radiobridge demo`."""

    id: str
    link: str = "tcp"  # or telnet, udp, pty
    settings: Mapping[str, Any] = field(default_factory=dict)  # as in the config file
    options: Mapping[str, Any] = field(default_factory=dict)  # the simulator's
    command: tuple[str, str] | None = None  # a control and a value for the user to try


@dataclass(frozen=True, eq=False)
class Family:
    """What an entry point in `radiobridge.collectors` names."""

    catalogue: Catalogue
    settings: type[DeviceSettings]
    collector: type[Collector[Any, Any]]
    simulator: type[Simulator[Any]]
    demo: Demo | None = None
    # The points of a device with these settings, where that is not just the catalogue's.
    configured_points: Callable[[Any], Iterable[Point]] | None = None

    def points(self, settings: DeviceSettings) -> Iterable[Point]:
        return self.configured_points(settings) if self.configured_points else self.catalogue.points
