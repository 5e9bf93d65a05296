"""Writing a setting, so that it neither cuts into a page nor leaves the transmitter unable to send the next."""

import asyncio
import math
from typing import Any, NoReturn

from bridge.collector import Collector
from bridge.errors import BadReply, DeviceError, NoReply, Refused, Rejected
from bridge.model import Value

from . import codec, sensors
from .codec import Read, Reply
from .dialogue import Dialogue
from .faults import Faults
from .keying import TIMEOUT_MARGIN
from .on_air import OnAir
from .parameters import PARAMETERS, SLOW, read_now

SHORTEST_TIMEOUT = 10  # seconds; an ordinary batch of pages would trip a shorter one
HOTTEST = 70  # °C, the driver's upper cut-off in table 32, for a transmitter that does not give its own
LOCK_SECONDS = (0, 0.25, 0.5, 1, 1)  # before each look at whether the external reference has locked
_HOT_ROWS = {"pa": 0, "driver": 1, "isolator": 3}  # the sensors whose heat disables transmission
_UNDONE = ("power_setpoint", "reference_mode")  # only the transmitter's answer tells whether these were harmful
_NO_REFERENCE = "the transmitter detects no external reference, so external_only would stop all paging"


class Writing:
    """Its caller has the link to itself."""

    def __init__(self, collector: Collector[Any, Reply], dialogue: Dialogue, faults: Faults, on_air: OnAir) -> None:
        self._collector, self._dialogue, self._faults, self._on_air = collector, dialogue, faults, on_air

    async def set(self, key: str, value: Value) -> Value:
        self.require(PARAMETERS[key].read.command)
        before = await self._before(key, value) if key in _UNDONE else None
        await self._check(key, value, before)
        risky = value == "external_only" or (key == "power_setpoint" and float(value) > float(before or 0))
        try:
            now = await self._write(key, value)
            harm = "" if before is None or now == before else await self._harm(key, now, before)
        except (NoReply, BadReply) as error:
            if before is None or not risky:
                raise
            harm = f"{error}, so the change could not be checked"
        if before is not None and harm:
            await self._undo(key, before, harm)
        if now != value:
            raise Rejected(f"the transmitter said OK, and {key} reads {now}")
        return value

    def require(self, command: str) -> None:
        if command in self._dialogue.lacking:
            raise Refused(f"this firmware has no AT{command}")

    async def test_page(self) -> Value | None:
        """Returns the capcode that the transmitter sends it to."""
        mode, status = await read_now(self._dialogue, "encoding_mode", "ptt_status")
        if mode in ("external", None):
            raise Refused("only a transmitter that encodes its own pages can send a test page; see encoding_mode")
        if status != "enabled":
            raise Refused(f"transmission is disabled: ptt_status is {status or 'unknown'}")
        capcode = (await self._dialogue.read([Read("G174", sure=True)])).get("G174", [b""])[0]
        await self._require_quiet()
        await self._dialogue.command("G182")
        return codec.number(capcode)

    async def _write(self, key: str, value: Value) -> Value:
        parameter, collector = PARAMETERS[key], self._collector
        await self._dialogue.command(parameter.read.command, parameter.encode(value))
        now = await self._read_twice(key)
        collector.report({parameter.point: now}, every=collector.settings.slow_interval if key in SLOW else None)
        if now is None:
            raise BadReply(f"the transmitter said OK, and {key} could not be read back")
        return now

    async def _read_twice(self, key: str) -> Value | None:
        """The second time only if the first answer made no sense."""
        (value,) = await read_now(self._dialogue, key)
        return (await read_now(self._dialogue, key))[0] if value is None else value

    # Before the write

    async def _before(self, key: str, value: Value) -> Value:
        """Less power is asked for in a hurry, as for a hot PA, so there the last poll's reading will do."""
        before = self._collector.reading(PARAMETERS[key].point)
        if key != "power_setpoint" or float(value) >= float(before or 0):
            (before,) = await read_now(self._dialogue, key)
        if before is None:
            raise Refused(f"{key} cannot be read, so a harmful change could not be undone")
        return before

    async def _check(self, key: str, value: Value, before: Value | None) -> None:
        match key:
            case "power_setpoint" if float(value) > float(before or 0):
                if await self._on_air.sensors.cutoff(self._dialogue, sensors.FORWARD_POWER) is None:
                    raise Refused("the transmitter does not give its power cut-off, so more power could trip it")
            case "reference_mode" if value != before:
                # In internal mode the reference is ignored (section 4.3.4), so only the write can tell.
                unlocked = await read_now(self._dialogue, "external_reference") == ["not_detected"]
                if value == "external_only" and before != "internal" and unlocked:
                    raise Refused(_NO_REFERENCE)
                await self._require_quiet()
            case "paging_profile":
                await self._require_quiet()
            case "standby_can_go_active":
                await self._check_changeover(bool(value))
            case "transmit_timeout":
                await self._check_timeout(value, *await read_now(self._dialogue, "transmit_timeout_enabled"))
            case "transmit_timeout_enabled":
                await self._check_timeout((await read_now(self._dialogue, "transmit_timeout"))[0], value)
            case "fan_on_temperature" | "fan_off_temperature":
                await self._check_fans(value, *await read_now(self._dialogue, "fan_sensor"))
            case "fan_sensor":
                await self._check_fans((await read_now(self._dialogue, "fan_on_temperature"))[0], value)

    async def _require_quiet(self) -> None:
        key = "transmit_time" if PARAMETERS["ptt_state"].read.command in self._dialogue.lacking else "ptt_state"
        if (state := await self._read_twice(key)) is None:
            raise Refused("the transmitter does not say if it is on the air, where this would spoil a page")
        if state not in ("off", 0):
            raise Refused("the transmitter is on the air, and this would spoil the page; try again when it has ended")

    async def _check_changeover(self, taking_back: bool) -> None:
        """Section 7.3. The primary takes the antenna back only between pages, but gives it up at once."""
        mode, role, state, box = await read_now(
            self._dialogue, "standby_mode", "standby_role", "standby_state", "standby_box_detected"
        )
        if mode != "software":
            raise Refused(f"hot standby is not under software control: standby_mode is {mode or 'unknown'}")
        if taking_back:
            return
        if role != "primary":
            raise Refused(f"only the primary moves the antenna switch: standby_role is {role or 'unknown'}")
        if state == "missing_hardware" or box is False:
            raise Refused("the hot standby box is not detected, so no other transmitter could take over")
        await self._require_quiet()

    async def _check_timeout(self, seconds: Value | None, enabled: Value | None) -> None:
        (so_far,) = await read_now(self._dialogue, "transmit_time")
        longest = max(self._on_air.longest_page, float(so_far or 0))
        least = max(SHORTEST_TIMEOUT, math.ceil(longest + TIMEOUT_MARGIN))
        if enabled is not False and seconds is not None and float(seconds) < least:
            raise Refused(
                f"a page could outlast a transmit timeout of {seconds:g} s, which would stop all paging; "
                f"it must be {least} s or more"
            )

    async def _check_fans(self, temperature: Value | None, sensor: Value | None) -> None:
        rows = [row for name, row in _HOT_ROWS.items() if name in ("pa", "driver", sensor)]
        hottest = min([await self._on_air.sensors.cutoff(self._dialogue, row) or HOTTEST for row in rows])
        if temperature is not None and float(temperature) >= hottest:
            raise Refused(f"the fans would be at rest at {hottest:g} °C, where the heat stops all paging")

    # After it

    async def _harm(self, key: str, now: Value, before: Value) -> str:
        """What the setting that was read back would do; empty if nothing."""
        if key == "power_setpoint":
            return await self._harm_of_power(float(now), float(before))
        if now != "external_only":
            return ""
        for wait in LOCK_SECONDS:
            await asyncio.sleep(wait)
            reference, status = await read_now(self._dialogue, "external_reference", "ptt_status")
            if reference not in ("pending", None):
                break
        return _NO_REFERENCE if status == "no_external_reference" or reference not in ("detected", None) else ""

    async def _harm_of_power(self, watts: float, before: float) -> str:
        """The cut-offs may follow the setting, or may not (appendix G.1)."""
        rising = watts > before
        limit = self._collector.settings.limits.get("power_setpoint")
        if rising and limit and limit.max is not None and watts > limit.max:
            return f"the transmitter took {watts:g} W, which is over the limit of {limit.max:g} W"
        cutoff = await self._on_air.sensors.cutoff(self._dialogue, sensors.FORWARD_POWER, upper=rising)
        if cutoff is None or (watts < cutoff if rising else watts > cutoff):
            return ""
        if not rising and await self._faults.action_on("low_transmit_power") != "disable_transmit":
            return ""
        return (
            f"the transmitter's {'upper' if rising else 'lower'} power cut-off stays at {cutoff:g} W, so a page at "
            f"{watts:g} W would trip it; load the cut-offs for that power first"
        )

    async def _undo(self, key: str, before: Value, harm: str) -> NoReturn:
        failure: type[DeviceError] = Rejected
        try:
            back = await self._write(key, before) == before
            outcome = f"is back at {before}" if back else f"COULD NOT be put back to {before}: it reads something else"
        except DeviceError as error:
            failure, outcome = type(error), f"COULD NOT be put back to {before}: {error}"
        raise failure(f"{harm}; {key} {outcome}")
