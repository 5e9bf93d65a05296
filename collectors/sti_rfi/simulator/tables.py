"""The simulator's sensors and faults, from tables 32 and 33. The collector uses none of this."""

import re
from typing import NamedTuple


class SensorRow(NamedTuple):
    name: str
    unit: str
    idle: int
    keyed: int  # at 250 W
    low: int
    high: int
    judged: str = "always"  # or "keyed", or "fans"
    follows_power: bool = False


def version(firmware: str) -> tuple[int, int, str]:
    match = re.fullmatch(r"([0-9]+)\.([0-9]+)(?:-([A-Z]))?", firmware)
    if not match:
        raise ValueError("expected a version such as 2.6-D or 4.3-B")
    return int(match[1]), int(match[2]), match[3] or "A"


def column(firmware: str) -> int:
    """Of table 33, from 0."""
    major, minor, letter = number = version(firmware)
    if major >= 4:
        return 4 if number >= (4, 1, "C") else 3
    if major < 2:
        return 0
    return 2 if (minor in (5, 6) and letter >= "D") or minor in (7, 8, 9, 10) or major == 3 else 1


def sensor_rows(is_900: bool, firmware: str) -> list[SensorRow]:
    exciter = column(firmware) < 3
    uhf = is_900 and not exciter
    main = "24V" if exciter else "Baseband"
    rail, volts = ("24V", 24100) if uhf else ("12V", 12050)
    first = "Exciter" if exciter else "PA0" if uhf else "Panel"
    supply = 47800 if uhf else 24300
    return [
        SensorRow("PA Temp", "deg C", 45, 49, -20, 75),
        SensorRow("Driver Temp", "deg C", 42, 44, -20, 70),
        SensorRow("PA Ambient Temp", "deg C", 39, 39, -20, 70),
        SensorRow("Isolator Temp", "deg C", 30, 32, -20, 60),
        SensorRow("Baseband Temp 1", "deg C", 34, 34, -20, 60),
        SensorRow("Baseband Thermistor", "deg C", 33, 33, -20, 60),
        SensorRow(f"{main} Voltage", "mV", supply, supply - 150, supply - 1300, supply + 1200),
        SensorRow(f"{rail} Voltage", "mV", volts, volts, volts - 1060, volts + 1830),
        SensorRow("5V Voltage", "mV", 5020, 5020, 4810, 5380),
        SensorRow("3.3V Voltage", "mV", 3310, 3310, 3170, 3510),
        SensorRow(f"{main} Current", "mA", 590, 640, 40, 2490),
        SensorRow(f"{rail} Current", "mA", 710, 760, 200, 3110),
        SensorRow("5V Current", "mA", 1150, 1180, 800, 2640),
        SensorRow("3.3V Current", "mA", 880, 890, 670, 1130),
        SensorRow(f"{first} Current", "mA", 0, 5900, 4500, 7330, "keyed", True),
        SensorRow("PA90 Current" if uhf else "PA Current", "mA", 0, 6100, 4500, 7330, "keyed", True),
        SensorRow("Driver Current", "mA", 0, 240, 90, 390, "keyed"),
        SensorRow("Supply Current", "mA", 600, 14200, 40, 16170, follows_power=True),
        SensorRow("Rear Fan Current", "mA", 260, 260, 50, 470, "fans"),
        SensorRow("Front Fan Current", "mA", 250, 250, 50, 470, "fans"),
        SensorRow("Rear Fan Speed", "RPM", 3120, 3120, 1320, 4440, "fans"),
        SensorRow("Front Fan Speed", "RPM", 3060, 3060, 1320, 4440, "fans"),
        SensorRow("Reverse Power", "mW", 0, 400, 0, 1730, "keyed", True),
        SensorRow("Transmit Power", "mW", 0, 250000, 222000, 281000, "keyed", True),
        SensorRow("Driver Power", "mW", 0, 1700, 800, 2640, "keyed", True),
        SensorRow("Exciter Power" if exciter else "DDS Power", "mW", 0, 450, 220, 680, "keyed"),
        SensorRow("Isolator VSWR", "10^-3:1", 0, 1150, 0, 2500, "keyed"),
    ]


def fault_names(is_900: bool, firmware: str, analogue: bool) -> list[str]:
    """A high fault for each sensor, a low one for each, the others, and last the fault actions."""
    judged = [
        row.name.replace("Baseband Temp 1", "Baseband 1 Temp")
        .replace("Baseband Thermistor", "Baseband 2 Temp")
        .replace("Temp", "Temperature")
        .replace("Speed", "RPM")
        for row in sensor_rows(is_900, firmware)
    ]
    names = [f"{side} {name}" for side in ("High", "Low") for name in judged]
    names += ["External Reference Fail", "Software Fault", "Exciter Out-of-Lock", "Efficiency Warning"]
    names += ["Transmit Timeout", "Encoder Data Idle", "PA Current Foldback", "Reverse Power Foldback"]
    names += ["Invalid Calibration", "Watch Dog Reset", "Assertion Reset", "Firmware Update Exception"]
    place = column(firmware)
    if place >= 1:
        names.append("Mass Storage")
    if firmware == "2.5-D":
        names += ["Module", "External 1", "Spare 1", "Spare 2", "Spare 3"]
    elif place in (2, 3):
        names += ["Module", "Aux Input 1 Fault", "Unused 1", "Unused 2", "Unused 3"]
    elif place == 4:
        last = "Audio Calibration Failure" if analogue else "Unused 2"
        names += ["Module", "Aux Input 1 Fault", "Software Compatibility", "Unused 1", last]
    names += ["Reference Switchover", "Disable Transmission", "Scale Transmit Power"]
    names += [f"Enable {pa} Current Foldback" for pa in (("PA0", "PA90") if is_900 and place >= 3 else ("PA",))]
    return [*names, "Enable Reverse Power Foldback"]


DISABLING_ROWS = (0, 1, 3, 14, 15, 22, 23, 26, 56, 58, 61, 62)
DISABLING_NAMES = ("Module", "Software Compatibility")
LATCHING_ROWS = (58, 62, 63, 64, 65)

# The manual lists the pins of the LIU connector, and not what this table calls them.
LINES = (
    *((f"Frequency Select {number}", 0) for number in range(1, 5)),
    ("Protocol Select", 0),
    ("Hardware PTT", 0),
    ("Aux Input 1", 0),
    ("Aux Input 2", 0),
    ("Combined Alarm", 1),
)


# The manual names none of the rows of its statistics tables.
TNPP_COUNTS = ("Packets Received", "CRC Errors")
POCSAG_COUNTS = ("Pages Queued", "Pages Sent")


class Setting(NamedTuple):
    default: float
    low: float
    high: float
    decimals: int = 0
    unit: str = ""


SETTINGS = {
    "S45": Setting(250, 20, 250, unit="W"),
    "S54": Setting(1, 1, 17),
    "S210": Setting(4, 1, 16),
    "P7": Setting(0, 0, 1),
    "P20": Setting(40, -128, 127, unit="deg C"),
    "P21": Setting(35, -128, 127, unit="deg C"),
    "P22": Setting(0, 0, 1),
    "P31": Setting(0, 0, 1),
    "P90": Setting(0, 0, 1),
    "P97": Setting(1, 0, 1),
    "P99": Setting(0, 0, 1),
    "P100": Setting(0, 0, 1),
    "P101": Setting(1.5, 0, 65.535, 3, "s"),
    "P108": Setting(8, 0, 8),
    "P112": Setting(0, 0, 65.535, 3, "s"),
    "P117": Setting(0, 0, 1),
    "P118": Setting(120, 0, 4294967.295, 3, "s"),
    "P120": Setting(50, 0, 100, unit="%"),
    "I120": Setting(0, 0, 3),
    "I121": Setting(1, 0, 1),
    "I154": Setting(0.125, 0, 40, 3, "ms"),
    "N10": Setting(0, 0, 9),
    "G15": Setting(0, 0, 6),
    "M10": Setting(0, 0, 2),
    "M12": Setting(1, 0, 1),
    "I213": Setting(1, 0, 1),
    "G174": Setting(1234567, 1, 2097152),
}
TIME_FORMATS = (
    "%a %b %d %H:%M:%S %Y",
    '"%d/%m/%Y"',
    "%d/%m/%Y",
    '"%d/%m/%Y %H:%M:%S"',
    "%d/%m/%Y %H:%M:%S",
    '"%Y/%m/%d %H:%M:%S"',
    "%Y/%m/%d %H:%M:%S",
)
