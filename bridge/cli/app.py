"""The commands and their arguments. Each imports its own work, so that help and completion come quickly."""

import asyncio
import os
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge import __version__
from bridge.cli.locating import config_path, load_by_hand
from bridge.errors import UsageError
from bridge.logs import printable, set_up_logging

app = typer.Typer(
    help="Puts radio-site equipment into a NOC: SNMP, MQTT, Prometheus and Home Assistant.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
    context_settings={"help_option_names": ["-h", "--help"]},
)


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def _family_names() -> list[str]:
    from bridge.plugins import Plugins

    return Plugins().types()


def _pairs(given: list[str] | None) -> dict[str, Any]:
    """`a.b=1` as `{"a": {"b": "1"}}`."""
    settings: dict[str, Any] = {}
    for pair in given or ():
        path, equals, value = pair.partition("=")
        *parents, key = path.split(".")
        level = settings
        for parent in parents:
            level = level.setdefault(parent, {}) if isinstance(level, dict) else level
        if not equals or not isinstance(level, dict):
            raise UsageError(f"--set {pair}: expected KEY=VALUE")
        level[key] = value
    return settings


def _print_version(asked: bool) -> None:
    if asked:
        print(f"radiobridge {__version__}")
        raise typer.Exit


_OPERATING, _KEEPING = "Operating a site", "Keeping it"
_CONFIG = ("--config", "-c")
_USUAL = "The config file. By default ./radiobridge.yaml, or else /etc/radiobridge/radiobridge.yaml."
_TIME = "An RFC 3339 time, a date, or a time back from now such as 7d."
ConfigFile = Annotated[Path | None, typer.Option(*_CONFIG, metavar="FILE", help=_USUAL, readable=False)]
DeviceId = Annotated[str, typer.Argument(metavar="DEVICE", help="A device's id, or bridge for the site itself.")]
HowLong = Annotated[str, typer.Argument(metavar="DURATION", help="Such as 30m, 2h or 1d. 0 ends it.")]
Since = Annotated[str, typer.Option(metavar="T", help=_TIME)]
Until = Annotated[str, typer.Option(metavar="T", help="The same. A date means the start of its day.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
DeviceType = Annotated[
    str, typer.Argument(metavar="TYPE", help="A device type, or a profile's file.", autocompletion=_family_names)
]


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    set_up_logging("warning")


@app.command()
def demo(
    sites: Annotated[int, typer.Option(min=0, max=50, help="Show a hub that stands for this many sites.")] = 0,
) -> None:
    """Run simulated devices, a broker and every exporter, on loopback."""
    from bridge.cli.demo import run_demo

    asyncio.run(run_demo(sites))


@app.command()
def run(
    config: ConfigFile = None,
    log_level: Annotated[LogLevel, typer.Option(case_sensitive=False)] = LogLevel.INFO,
    log_format: Annotated[LogFormat, typer.Option(case_sensitive=False)] = LogFormat.TEXT,
    debug: Annotated[
        list[str] | None, typer.Option(metavar="DEVICE", help="Log the bytes on this device's link.")
    ] = None,
) -> None:
    """Run the bridge. SIGHUP reloads the config, and SIGTERM stops it."""
    from bridge.cli.serve import serve

    set_up_logging(log_level, as_json=log_format is LogFormat.JSON)
    asyncio.run(serve(config_path(config), debug or []))


@app.command()
def check(
    config: ConfigFile = None,
    connect: Annotated[bool, typer.Option("--connect", help="Also try each device, broker and inform target.")] = False,
    notify: Annotated[bool, typer.Option("--notify", help="Send each recipient a test message.")] = False,
) -> None:
    """Validate a config."""
    from bridge.cli.service.access import service_warnings
    from bridge.cli.trials import run_trials
    from bridge.plugins import Plugins

    loaded = load_by_hand(config := config_path(config))
    Plugins().refuse_clashes()
    for warning in (*loaded.warnings, *service_warnings(config, loaded)):
        print(warning)
    for device in loaded.devices.values():
        for remark in device.settings.remarks():
            print(printable(f"{device.id}: {remark}"))
    print(
        f"{config} is valid. Devices: {len(loaded.devices)}. Exporters: {', '.join(loaded.sections) or 'none'}.",
        flush=True,
    )
    if connect or notify:
        asyncio.run(run_trials(loaded, devices=connect, notify=notify))


@app.command()
def poll(
    device_type: DeviceType,
    url: Annotated[str, typer.Argument(metavar="URL", help="A serial path, or a link such as tcp://HOST:PORT.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print identity and points as JSON.")] = False,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A device setting, such as serial.baud=9600.")
    ] = None,
) -> None:
    """Read one device once."""
    from bridge.cli.probe import poll_once

    asyncio.run(poll_once(device_type, url, _pairs(settings), as_json=as_json))


@app.command()
def simulate(
    device_type: DeviceType,
    url: Annotated[
        str,
        typer.Argument(metavar="URL", help="tcp://HOST:PORT, or telnet, udp, snmp or modbus alike; or pty:PATH."),
    ],
    options: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A simulator option.")] = None,
    story: Annotated[bool, typer.Option("--story", help="Play the demo's story in a loop.")] = False,
    baud: Annotated[int, typer.Option(min=0, help="Pace the link as a serial line of this speed.")] = 0,
) -> None:
    """Serve a simulated device. Type a scene to make something happen to it."""
    from bridge.cli.simulate import run_simulator

    asyncio.run(run_simulator(device_type, url, _pairs(options), story=story, baud=baud))


@app.command()
def record(
    config: Annotated[Path | None, typer.Option(*_CONFIG, metavar="FILE", help=_USUAL, default_factory=lambda: None)],
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="A device's id in the config.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The file to make; play it with the URL replay:OUT.")],
    duration: Annotated[str | None, typer.Option(help="Stop after this long, such as 2m, and not at Ctrl-C.")] = None,
) -> None:
    """Poll one device and save the bytes on its link, with their timing."""
    from bridge.cli.record import record_device

    asyncio.run(record_device(config_path(config), device, out, duration))


@app.command()
def export(
    what: Annotated[
        str,
        typer.Argument(
            metavar="WHAT",
            help="service, mibs, grafana, home-assistant, prometheus, librenms, snmp-exporter, snmptt, zabbix "
            "or schema.",
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
    config: Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="Follow this config.")] = None,
) -> None:
    """Write the service's files, MIBs, dashboards, templates or the config's schema."""
    from bridge.cli.export import export_files

    export_files(what.lower(), folder, config and config_path(config))


@app.command()
def init(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The config to make.")] = Path("radiobridge.yaml"),
) -> None:
    """Write a short config with fresh secrets."""
    from bridge.cli.starter import write_starter

    write_starter(path)


@app.command()
def password() -> None:
    """Ask for a password, and print its hash for the config."""
    from bridge.cli.password import print_hash

    print_hash()


@app.command(rich_help_panel=_OPERATING)
def alarms(config: ConfigFile = None, as_json: AsJson = False) -> None:
    """List the active alarms, with their ids."""
    from bridge.cli.operate import list_alarms

    list_alarms(config_path(config), as_json=as_json)


@app.command(rich_help_panel=_OPERATING)
def ack(
    device: DeviceId,
    alarm_id: Annotated[str | None, typer.Argument(metavar="[ALARM_ID]", help="By default, all of them.")] = None,
    config: ConfigFile = None,
) -> None:
    """Acknowledge a device's alarms, or one of them."""
    from bridge.cli.operate import acknowledge

    acknowledge(config_path(config), device, alarm_id)


@app.command(rich_help_panel=_OPERATING)
def shelve(
    device: DeviceId,
    alarm_id: Annotated[str, typer.Argument(metavar="ALARM_ID", help="It need not be active.")],
    duration: HowLong,
    config: ConfigFile = None,
) -> None:
    """Silence one alarm for a time."""
    from bridge.cli import operate

    operate.shelve(config_path(config), device, alarm_id, duration)


@app.command(rich_help_panel=_OPERATING)
def maintenance(device: DeviceId, duration: HowLong, config: ConfigFile = None) -> None:
    """Silence a device, or with `bridge` the whole site, for a time. Units' calls are never silenced."""
    from bridge.cli.operate import maintain

    maintain(config_path(config), device, duration)


@app.command("set", rich_help_panel=_OPERATING, context_settings={"ignore_unknown_options": True})  # for -90
def set_(
    device: DeviceId,
    control: Annotated[str, typer.Argument(metavar="CONTROL", help="One that the device's allow list names.")],
    value: Annotated[str | None, typer.Argument(metavar="[VALUE]", help="A trigger takes none.")] = None,
    config: ConfigFile = None,
) -> None:
    """Use one of a device's allowed controls."""
    from bridge.cli.operate import set_control

    if value and re.match(r"--?[A-Za-z]", value):  # a mistyped option must not reach a device as text
        raise UsageError(f"no such option: {value}")
    set_control(config_path(config), device, control, value)


@app.command(rich_help_panel=_OPERATING)
def events(
    config: ConfigFile = None,
    since: Since = "",
    until: Until = "",
    device: Annotated[str, typer.Option(metavar="D", help="Only this device's.")] = "",
    unit: Annotated[str, typer.Option(metavar="ID", help="Only this radio unit's.")] = "",
    kind: Annotated[str, typer.Option(metavar="K", help="heard, alarms, commands or all.")] = "all",
    find: Annotated[str, typer.Option(metavar="WORDS", help="Only those that hold each of these words.")] = "",
    as_csv: AsCsv = False,
    as_json: AsJson = False,
) -> None:
    """Print the journal's events, oldest first. No bridge need be running."""
    from bridge.cli.look_back import print_events

    given = {"since": since, "until": until, "device": device, "unit": unit, "kind": kind, "find": find}
    print_events(config_path(config), given, as_csv=as_csv, as_json=as_json)


@app.command(rich_help_panel=_OPERATING)
def history(
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="A device's id.")],
    point: Annotated[str, typer.Argument(metavar="POINT", help="A point's key, such as reverse_power.")],
    config: ConfigFile = None,
    since: Since = "",
    until: Until = "",
    step: Annotated[str, typer.Option(metavar="S", help="minute or hour. By default, the finest that is kept.")] = "",
    as_csv: AsCsv = False,
    as_json: AsJson = False,
) -> None:
    """Print a reading's minimum, mean and maximum, by default of the last day. No bridge need be running."""
    from bridge.cli.look_back import print_history

    given = {"device": device, "point": point, "since": since, "until": until, "step": step}
    print_history(config_path(config), given, as_csv=as_csv, as_json=as_json)


@app.command(rich_help_panel=_KEEPING)
def reload(config: ConfigFile = None) -> None:
    """Have the running bridge read its config again. It fails if the bridge refuses."""
    from bridge.cli.operate import reload_bridge

    reload_bridge(config_path(config))


@app.command(rich_help_panel=_KEEPING)
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to make or replace.")],
    config: ConfigFile = None,
) -> None:
    """Save the journal, the history and the other state. The bridge may be running."""
    from bridge.cli.backup import back_up

    os.nice(10)  # a small computer's cores are the bridge's first
    back_up(config_path(config, surely=True), file)


@app.command(rich_help_panel=_KEEPING)
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `backup` made.")], config: ConfigFile = None
) -> None:
    """Put a backup in place, and keep what was there. The bridge must be stopped."""
    from bridge.cli import backup

    backup.restore(config_path(config, surely=True), file)


@app.command()
def ports() -> None:
    """List the serial ports by their stable paths."""
    from bridge.cli.ports import describe_ports

    print("\n".join(describe_ports()) or "No serial port found. Is the cable plugged in?")
