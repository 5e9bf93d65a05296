"""What an exporter implements, and what it may touch of the bridge."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeAlias, TypeVar

from bridge.config.checked import Config, ExporterKind
from bridge.config.fields import Section
from bridge.errors import BridgeError
from bridge.model import AlarmType, Catalogue
from bridge.store import Observer, Store

if TYPE_CHECKING:  # a command that only reads the config has no use for these
    from bridge.alarms.engine import Alarms
    from bridge.gate import Gate
    from bridge.history.history import History
    from bridge.http import HttpServer
    from bridge.journal.journal import Journal
    from bridge.journal.search import Search
    from bridge.state import DeviceIndexes, StateDirectory

S = TypeVar("S", bound=Section)
Trial: TypeAlias = Callable[[], Awaitable[str]]  # it says what it found, or raises `BridgeError`; it has a deadline


class ExporterHost(Protocol):
    """All that an exporter may touch. It holds no link or collector: the gate is the only way to a device."""

    config: Config  # a reload replaces it
    store: Store
    alarms: "Alarms"
    journal: "Journal"
    search: "Search"
    history: "History"
    gate: "Gate"
    state: "StateDirectory"
    indexes: "DeviceIndexes"
    http: "HttpServer"
    exporters: "dict[ExporterKind, Exporter[Any]]"  # those that run
    started: float  # monotonic
    last_tick: float  # monotonic: when the bridge's own timers last ran

    @property
    def name(self) -> str: ...


class SecretText(str):
    """The contents of an exported file that only its owner may read."""


@dataclass(frozen=True)
class ExportRequest:
    """What `radiobridge export` generates files from."""

    catalogues: tuple[Catalogue, ...]  # of every installed family, and the one for all profiles
    config: Config | None = None  # given with -c

    @property
    def used(self) -> tuple[Catalogue, ...]:
        """The families in the config. With no config, no devices or a hub, that could be any."""
        if not self.config or self.config.is_hub:
            return self.catalogues
        used = (device.family.catalogue for device in self.config.devices.values())
        types = {(catalogue.shared or catalogue).type for catalogue in used}
        return tuple(catalogue for catalogue in self.catalogues if catalogue.type in types) or self.catalogues


class Exporter(Observer, Generic[S]):
    """A way out of the bridge. It reads the store, the alarms and the journal, and never talks to a device.

    It observes the store from just before `start` to just after `stop`. Devices may be there already at `start`, and
    they come and go while it runs. A reload that changes its section stops it and starts a new one.
    """

    section: ClassVar[str]  # its key in the config; it runs only if that is there
    settings_model: ClassVar[type[Section]]
    needs: ClassVar[tuple[str, ...]] = ()  # other sections that it reads. Their exporters start before it
    alarms: ClassVar[tuple[AlarmType, ...]] = ()  # those that it raises, so that the config can name them
    adds_devices: ClassVar[bool] = False
    # For `radiobridge export WHAT`: each function gives file contents by relative path.
    exports: ClassVar[Mapping[str, Callable[[ExportRequest], Mapping[str, str]]]] = {}

    def __init__(self, bridge: ExporterHost, settings: S) -> None:
        self.bridge = bridge
        self.settings = settings
        self.tolerant = False  # set before `start`: it may then run in part, and say in `trouble` what does not
        self.trouble: BridgeError | None = None

    @classmethod
    def trials(cls, config: Config, *, notify: bool) -> Mapping[str, Trial]:
        """For `check --connect`: a way to try each of its peers, by the peer's name. None may disturb a running bridge,
        and only with `notify` may one send anything that a person is shown.
        """
        return {}

    async def start(self) -> None:
        """Return once serving, without waiting for any peer. Raise `BridgeError` if that cannot be."""

    async def retry(self) -> None:
        """Called now and then while there is `trouble`."""

    async def stop(self) -> None:
        """Say goodbye to peers and release everything, within a few seconds. Also called after a failed `start`."""
