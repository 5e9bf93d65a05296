"""What an exporter implements."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from bridge.config.fields import Section
from bridge.model import AlarmType, Catalogue
from bridge.store import Observer

if TYPE_CHECKING:
    from bridge.config.load import Config
    from bridge.service import Bridge

S = TypeVar("S", bound=Section)


@dataclass(frozen=True)
class ExportRequest:
    """What `radiobridge export` generates files from."""

    catalogues: tuple[Catalogue, ...]  # of every installed family
    config: "Config | None" = None  # given with -c

    @property
    def used(self) -> tuple[Catalogue, ...]:
        """The families in the config. With no config, no devices or a hub, that could be any."""
        if not self.config or any(exporter.adds_devices for exporter in self.config.exporters):
            return self.catalogues
        types = {device.family.catalogue.type for device in self.config.devices.values()}
        return tuple(catalogue for catalogue in self.catalogues if catalogue.type in types) or self.catalogues


class Exporter(Observer, Generic[S]):
    """A way out of the bridge. It reads the store, the alarms and the journal, and never talks to a device.

    It observes the store from just before `start` to just after `stop`. Devices may be there already at `start`, and
    they come and go while it runs. A reload that changes its section stops it and starts a new one.
    """

    section: ClassVar[str]  # its key in the config; it runs only if that is there
    settings_model: ClassVar[type[Section]]
    needs: ClassVar[tuple[str, ...]] = ()  # other sections that it reads
    alarms: ClassVar[tuple[AlarmType, ...]] = ()  # those that it raises, so that the config can name them
    adds_devices: ClassVar[bool] = False
    # For `radiobridge export WHAT`: each function gives file contents by relative path.
    exports: ClassVar[Mapping[str, Callable[[ExportRequest], Mapping[str, str]]]] = {}

    def __init__(self, bridge: "Bridge", settings: S) -> None:
        self.bridge = bridge
        self.settings = settings

    async def start(self) -> None:
        """Return once serving, without waiting for any peer. Raise `BridgeError` if that cannot be."""

    async def stop(self) -> None:
        """Say goodbye to peers and release everything, within a few seconds. Also called after a failed `start`."""
