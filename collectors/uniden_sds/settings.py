"""The scanner's part of the config, and the points that follow from it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    TypeAdapter,
    WrapValidator,
    field_validator,
    model_validator,
)

from bridge.config.fields import AnyCase, Duration, OneOrMore, Period, Section
from bridge.config.settings import DeviceSettings, SerialSettings
from bridge.links.url import LinkUrl
from bridge.model import Point, in_words
from bridge.vocabulary import plain_id, snake_case

from . import catalogue
from .codec import ID

AUDIO_PORT = 554
MAX_SITES = 32
MAX_TALKGROUPS = 500
LOCK_UP_WARNING = "an owner reports that this locks an SDS150 until its power is cycled"
Analysis = Literal["system_status", "current_activity", "lcn_monitor", "activity_log"]
ScannerName = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=64),
    BeforeValidator(lambda given: str(given) if type(given) is int else given),  # YAML reads `site: 2` as a number
]


def _one_or_list(item: Any) -> WrapValidator:
    """Keeps the difference between one item and a list of one, without a union's error for each of its arms."""

    def validate(given: object, _: object) -> object:
        listed = isinstance(given, list | tuple)
        return TypeAdapter(tuple[item, ...] if listed else item).validate_python(given)

    return WrapValidator(validate)


def _talkgroup(text: str) -> str:
    if not ID.fullmatch(text.strip()):
        raise ValueError("expected a talkgroup ID as the scanner shows it, such as 1201 or 05-145")
    return plain_id(text)


class SiteSettings(Section):
    system: ScannerName
    """The trunked system's name in the scanner, in any letter case."""
    site: Annotated[ScannerName | tuple[ScannerName, ...], _one_or_list(ScannerName)]
    """The site's name in the scanner, in any letter case, or a list of names."""
    favorites_list: ScannerName | None = None
    """The list in which to look for the system. By default the bridge looks in every monitored list except the Full
    Database. Naming `Full Database` here can lock an SDS150 until its power is cycled.
    """
    name: str | None = None
    """What the keys of this site's readings start with. In a list, the default is made from the site's name."""
    analysis: Annotated[Analysis, AnyCase] = "system_status"
    """Which of the scanner's analyses to run."""
    dwell: Period = 15
    """How long the scanner stays on this site when there are others. It moves on at the next poll after that."""
    settle: Duration = 2
    """How long the scanner gets to find the control channel before its system status counts."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.name is not None and not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", self.name):
            raise ValueError("name takes a-z, 0-9 and _")
        if not self.site:
            raise ValueError("give at least one site")
        if self.name and isinstance(self.site, tuple):
            raise ValueError("name goes with one site, not with a list of them")
        if self.settle >= self.dwell:
            raise ValueError("dwell must be longer than settle")
        return self

    @property
    def names_full_database(self) -> bool:
        return (self.favorites_list or "").casefold().split() == ["full", "database"]


@dataclass(frozen=True, eq=False)
class Site:
    """One analysis of one site."""

    settings: SiteSettings
    name: str
    instance: str
    points: dict[Point, Point]  # the catalogue's point, and what it is reported as


def _sites(given: SiteSettings | tuple[SiteSettings, ...]) -> Iterator[Site]:
    for entry in given if isinstance(given, tuple) else (given,):
        listed = isinstance(given, tuple) or isinstance(entry.site, tuple)
        for name in entry.site if isinstance(entry.site, tuple) else (entry.site,):
            instance = entry.name or (snake_case(name) if listed else "")
            if listed and not instance:
                raise ValueError(f"give the site {name} a name of a-z, 0-9 and _")
            points = {
                point: catalogue.SITE_TEMPLATES[point].at(instance, f"{name}: {in_words(point.key)}")
                if instance
                else point
                for point in catalogue.ANALYSIS_POINTS[entry.analysis]
            }
            yield Site(entry, name, instance, points)


class ScannerSettings(DeviceSettings):
    serial: SerialSettings = SerialSettings(baud=115200)
    """Port settings for a serial path or rfc2217://."""
    timeout: Period = 4.5
    """How long to wait for each reply. A scanner can take 4 s. Within this time the bridge sends a query up to four
    times, but a command only once.
    """
    push_interval: Annotated[Duration, Field(le=60)] = 0.5
    """How often the scanner sends its screen unasked, from `100ms` to `60s`. With 0 it never does, and a call between
    two polls is missed.
    """
    talkgroups: OneOrMore[Annotated[str, BeforeValidator(str), AfterValidator(_talkgroup)]] = ()
    """Up to 500 talkgroups that get counters of their own, such as `1201_calls` and `1201_airtime`."""
    system_status: Annotated[SiteSettings | tuple[SiteSettings, ...], _one_or_list(SiteSettings)] = ()
    """A trunked site to monitor instead of scanning, or a list of up to 32 sites."""

    link_kinds = ("udp", "serial", "tcp", "telnet", "rfc2217")  # first what a bare address most likely means

    @field_validator("url")
    @classmethod
    def _not_the_audio_port(cls, url: LinkUrl) -> LinkUrl:
        if url.endpoint.port == AUDIO_PORT:
            raise ValueError("port 554 is the scanner's audio, and reconnects there hang it; use udp://HOST:50536")
        return url

    @field_validator("push_interval")
    @classmethod
    def _not_too_fast(cls, seconds: float) -> float:
        if 0 < seconds < 0.1:
            raise ValueError("expected 100ms or more, or 0 for no pushes")
        return seconds

    @field_validator("talkgroups")
    @classmethod
    def _few_talkgroups(cls, talkgroups: tuple[str, ...]) -> tuple[str, ...]:
        if len(talkgroups) > MAX_TALKGROUPS:
            raise ValueError(f"at most {MAX_TALKGROUPS} talkgroups can be listed")
        return tuple(dict.fromkeys(talkgroups))

    @field_validator("system_status")
    @classmethod
    def _sites_differ(cls, given: SiteSettings | tuple[SiteSettings, ...]) -> SiteSettings | tuple[SiteSettings, ...]:
        sites = list(_sites(given))
        if len(sites) > MAX_SITES:
            raise ValueError(f"at most {MAX_SITES} sites can be listed")
        for key, count in Counter(point.key for site in sites for point in site.points.values()).items():
            if count > 1:
                raise ValueError(f"two sites would both give the point {key}; give one of them a name")
        return given

    def doubts(self) -> Iterable[tuple[str, str]]:
        if any(site.settings.names_full_database for site in self.sites()):
            yield (
                "system_status",
                f"favorites_list lets the bridge list the Full Database, and {LOCK_UP_WARNING}; "
                "it is safer to copy the system to a favorites list",
            )

    def remarks(self) -> Iterable[str]:
        if analyses := dict.fromkeys(site.settings.analysis for site in self.sites()):
            yield f"nobody has published a capture of {' or '.join(analyses)}; compare the values with the display"

    def sites(self) -> list[Site]:
        return list(_sites(self.system_status))

    def talkgroup_points(self) -> dict[str, tuple[Point, Point]]:
        """The call and airtime counters of each listed talkgroup."""
        return {
            talkgroup: (
                catalogue.TALKGROUP_CALLS.at(snake_case(talkgroup), f"Talkgroup {talkgroup} calls"),
                catalogue.TALKGROUP_AIRTIME.at(snake_case(talkgroup), f"Talkgroup {talkgroup} airtime"),
            )
            for talkgroup in self.talkgroups
        }


def configured_points(settings: ScannerSettings) -> list[Point]:
    of_sites = (point for site in settings.sites() for point in site.points.values())
    of_talkgroups = (point for points in settings.talkgroup_points().values() for point in points)
    return list(dict.fromkeys((*catalogue.SCANNER_POINTS, *of_sites, *of_talkgroups)))
