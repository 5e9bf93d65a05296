"""The transmitter's alarms, each with its severity and what to do about it."""

import re

from bridge.model import AlarmType, Severity
from bridge.vocabulary import snake_case

# Every name in table 33. Critical means that by default it stops pages, or that they are not getting out.
_FAULTS = {
    Severity.CRITICAL: """
        High PA temperature, High driver temperature, High isolator temperature, High exciter current,
        High panel current, High PA current, High PA0 current, High PA90 current, High reverse power,
        High transmit power, Low transmit power, High isolator VSWR, Exciter out-of-lock, Transmit timeout,
        Reverse power foldback, Invalid calibration, Module, Software compatibility, Disable transmission""",
    Severity.MAJOR: """
        High PA ambient temperature, High baseband 1 temperature, High baseband 2 temperature,
        High baseband voltage, High 24V voltage, High 12V voltage, High 5V voltage, High 3.3V voltage,
        Low baseband voltage, Low 24V voltage, Low 12V voltage, Low 5V voltage, Low 3.3V voltage,
        High baseband current, High 24V current, High 12V current, High 5V current, High 3.3V current,
        High driver current, High supply current, High driver power, High exciter power, High DDS power,
        Low exciter current, Low panel current, Low PA current, Low PA0 current, Low PA90 current,
        Low driver current, Low driver power, Low exciter power, Low DDS power, Low rear fan RPM, Low front fan RPM,
        External reference fail, Software fault, Encoder data idle, PA current foldback, Aux input 1 fault,
        External 1, Scale transmit power, Enable PA current foldback, Enable PA0 current foldback,
        Enable PA90 current foldback, Enable reverse power foldback""",
    Severity.MINOR: """
        High rear fan current, High front fan current, Low rear fan current, Low front fan current,
        High rear fan RPM, High front fan RPM, Low PA temperature, Low driver temperature,
        Low PA ambient temperature, Low isolator temperature, Low baseband 1 temperature, Low baseband 2 temperature,
        Low baseband current, Low 24V current, Low 12V current, Low 5V current, Low 3.3V current, Low supply current,
        Watch dog reset, Assertion reset, Firmware update exception, Mass storage, Reference switchover,
        Audio calibration failure""",
    # The manual prints "VSRR", and the firmware may or may not.
    Severity.WARNING: """
        Low reverse power, Low isolator VSWR, Low isolator VSRR, Efficiency warning,
        Unused 1, Unused 2, Unused 3, Spare 1, Spare 2, Spare 3""",
}
_ACTIONS = {
    "Disable transmission": "Paging has stopped, because a fault has disabled the transmitter",
    "Scale transmit power": "A fault has reduced the transmit power",
}
# What to do about a fault, after appendix G. The first pattern that is found in its key applies.
_REMEDIES = {
    "disable_transmission|scale_|enable_": "Mend the fault that caused this, and then send clear_faults.",
    "reference": "Check the external reference and its cable, and then send clear_faults.",
    "out_of_lock": "Check the external reference's accuracy. If none is in use, the transmitter needs repair.",
    "transmit_timeout": "Find what kept it keyed, or lengthen the timeout, and then send clear_faults.",
    "high_isolator_vswr": "Check the antenna, its feeder and filters, and the channel. Then send clear_faults.",
    "high_reverse_power|reverse_power_foldback": "Its circulator may have failed, and then it needs repair.",
    "fan": "Check that fan and its air path.",
    "high_.*temperature": "Check the fans, the air path and the room's cooling.",
    "low_.*temperature": "Check the room's heating.",
    "voltage": "Check its power supply.",
    "current|power|vs.r|efficiency": "Check that the cut-offs suit the power setting. If they do, it may need repair.",
    "encoder_data_idle": "Check the paging encoder, and its cable to the LIU connector.",
    "aux_input|external_1": "Check what is wired to that input of the LIU connector.",
    "audio_calibration": "Repeat the analogue calibration, and then send clear_faults.",
    "": "Send clear_faults. If the fault comes back, ask STI Engineering.",
}


def _remedy(key: str) -> str:
    return next(remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, key))


def _text(name: str) -> str:
    """The name of a fault action reads like an order, so its alarm says what has happened."""
    if name.startswith("Enable "):
        return f"A fault has turned on {name.removeprefix('Enable ')}"
    return _ACTIONS.get(name, name)


FAULT_NAMES = {snake_case(name): name.strip() for names in _FAULTS.values() for name in names.split(",")}
FAULT_ALARMS = {
    key: AlarmType(key, severity, _text(FAULT_NAMES[key]), advice=_remedy(key))
    for severity, names in _FAULTS.items()
    for key in map(snake_case, names.split(","))
}
UNNAMED_FAULT = AlarmType(
    "unnamed_fault",
    Severity.MAJOR,
    "A fault is active, and the firmware does not say which",
    advice="Look at the Faults page in Cruise Control.",
)
UNKEY_UNCONFIRMED = AlarmType(
    "unkey_unconfirmed",
    Severity.CRITICAL,
    "The transmitter may still be keyed",
    advice="Check its link. If it is on the air with no page, run Transmit Off in Cruise Control, or switch it off.",
)
STRAY_KEY = AlarmType(
    "stray_key",
    Severity.MAJOR,
    "The transmitter may have been keyed by mistake, so the bridge sent an unkey",
    advice="Check that it is off the air, look for noise on its control cable, and acknowledge this.",
)
PAGING_DISABLED = AlarmType(
    "paging_disabled",
    Severity.CRITICAL,
    "The transmitter cannot page",
    advice="Use another way to alert people until it pages again.",
)
POWER_OVER_CUTOFF = AlarmType(
    "power_over_cutoff",
    Severity.MAJOR,
    "The next page may trip the transmitter",
    advice="Lower the power setting, or load the cut-offs for this power in Cruise Control.",
)
ENCODER_MISSING = AlarmType(
    "encoder_missing",
    Severity.MAJOR,
    "The transmitter no longer detects its paging encoder",
    advice="Check the encoder's power, and its cable to the LIU connector.",
)
STANDBY_MISSING = AlarmType(
    "standby_missing",
    Severity.MAJOR,
    "The hot standby box is not detected, so the pair cannot change over",
    advice="Check the power of the RFI-PHSB and its DA15 cable, and then restart the transmitter.",
)
FAULT_REPORTING_OFF = AlarmType(
    "fault_reporting_off",
    Severity.MAJOR,
    "Fault reporting is switched off in the transmitter, so its faults raise no alarm",
    advice="Have Fault Reporting enabled in the Sensors menu, which needs the distributor's access.",
)
CONFIGURATION_RESET = AlarmType(
    "configuration_reset",
    Severity.MAJOR,
    "The transmitter lost its settings when it started",
    advice="Check its frequency and power, load its configuration in Cruise Control, and restart it.",
)
EEPROM_INVALID = AlarmType(
    "eeprom_invalid",
    Severity.MAJOR,
    "The transmitter's settings memory was blank or invalid when it started",
    advice="Load its configuration and restart it. If this alarm stays, the transmitter needs repair.",
)
CONDITIONS = (
    PAGING_DISABLED,
    POWER_OVER_CUTOFF,
    ENCODER_MISSING,
    STANDBY_MISSING,
    FAULT_REPORTING_OFF,
    CONFIGURATION_RESET,
    EEPROM_INVALID,
    STRAY_KEY,
)
