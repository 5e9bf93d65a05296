"""The names of our topics."""

from dataclasses import dataclass

BRIDGE = "bridge"  # stands where a device id would, for the bridge's own topics
ONLINE, OFFLINE = b"online", b"offline"


@dataclass(frozen=True)
class Topics:
    name: str  # the bridge's

    @property
    def base(self) -> str:
        return f"radiobridge/{self.name}"

    def of(self, device_id: str, leaf: str) -> str:
        return f"radiobridge/{self.name}/{device_id}/{leaf}"


def is_mirrored(device_id: str) -> bool:
    """On a hub: it belongs to another site, which has published it already."""
    return "." in device_id
