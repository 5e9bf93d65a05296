"""The names of table 33 by fault number, for firmware that does not give its own."""

import re

_JUDGED = """pa_temperature driver_temperature pa_ambient_temperature isolator_temperature baseband_1_temperature
    baseband_2_temperature {supply}_voltage {rail}_voltage 5v_voltage 3_3v_voltage {supply}_current {rail}_current
    5v_current 3_3v_current {first}_current {second}_current driver_current supply_current rear_fan_current
    front_fan_current rear_fan_rpm front_fan_rpm reverse_power transmit_power driver_power {source}_power
    isolator_vswr"""
_OTHERS = """external_reference_fail software_fault exciter_out_of_lock efficiency_warning transmit_timeout
    encoder_data_idle pa_current_foldback reverse_power_foldback invalid_calibration watch_dog_reset assertion_reset
    firmware_update_exception"""


def fault_keys(model: str, firmware: str) -> list[str]:
    """Only the first 66 are the same in all firmware, so the list ends there if the version cannot be read."""
    match = re.search(r"([0-9]{1,3})\.([0-9]{1,3})-?([A-Z]?)", firmware)
    version = (int(match[1]), int(match[2]), match[3]) if match else (4, 0, "")
    old = version < (4, 0, "")
    uhf = "900" in model and not old
    judged = _JUDGED.format(
        supply="24v" if old else "baseband",
        rail="24v" if uhf else "12v",
        first="exciter" if old else "pa0" if uhf else "panel",
        second="pa90" if uhf else "pa",
        source="exciter" if old else "dds",
    ).split()
    keys = [f"{side}_{name}" for side in ("high", "low") for name in judged] + _OTHERS.split()
    if not match:
        return keys
    keys += _added(version).split()
    keys += ["reference_switchover", "disable_transmission", "scale_transmit_power"]
    keys += [f"enable_{pa}_current_foldback" for pa in (("pa0", "pa90") if uhf else ("pa",))]
    return [*keys, "enable_reverse_power_foldback"]


def _added(version: tuple[int, int, str]) -> str:
    """The faults that later firmware puts before the fault actions."""
    major, minor, letter = version
    if major < 2:
        return ""
    if version == (2, 5, "D"):
        return "mass_storage module external_1 spare_1 spare_2 spare_3"
    if version >= (4, 1, "C"):
        return "mass_storage module aux_input_1_fault software_compatibility unused_1 unused_2"
    if major == 2 and (minor < 5 or minor == 11 or (minor < 7 and letter < "D")):
        return "mass_storage"
    return "mass_storage module aux_input_1_fault unused_1 unused_2 unused_3"
