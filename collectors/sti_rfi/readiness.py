"""What keeps a transmitter from paging, or from telling us so, though it has no fault."""

from typing import Any

from bridge.collector import Collector
from bridge.model import Value

from . import alarms
from .codec import Reply
from .parameters import Readings

_REASONS: dict[Value | None, str] = {
    "enabled": "",
    "in_standby": "",
    "disabled_by_user": "someone has set PTT Override; set ptt_override to enable_transmit",
    "disabled_by_fault": "a fault has disabled it; mend the cause, and then send clear_faults",
    "listening": "its isolator is set for listening; set it for transmitting in Cruise Control",
    "loading_config": "Cruise Control is loading a configuration; let that finish",
    "no_external_reference": "it has no external reference; restore that, or change reference_mode",
}
_UNKNOWN_REASON = "it has disabled its PTT; see PTT Override Status in Cruise Control"
_NO_PTT = "the encoder has no way to key it; enable Hardware PTT or Auto PTT in Cruise Control"


class Readiness:
    def __init__(self, collector: Collector[Any, Reply]) -> None:
        self._collector = collector
        self.forget()

    def forget(self) -> None:
        """Another transmitter answers."""
        self._known: dict[str, Value | None] = {}
        self._standby_state: Value | None = None
        self._encoder_seen = False

    def note(self, found: Readings) -> None:
        self._known.update((point.key, value) for point, value in found.items())

    def judge(self, *, disabling_fault: bool) -> None:
        """Call this when a poll has noted all that it read."""
        known, alarm = self._known.get, self._collector.alarm
        if (reason := self._why_disabled(disabling_fault)) is not None:
            self._collector.trouble(alarms.PAGING_DISABLED.key, reason)
        for kind, key, bad in (
            (alarms.FAULT_REPORTING_OFF, "fault_reporting", False),
            (alarms.CONFIGURATION_RESET, "startup_config", "reset"),
            (alarms.EEPROM_INVALID, "eeprom_status", "invalid"),
        ):
            alarm(kind.key, None if known(key) is None else known(key) == bad)
        # Not every encoder's cable has the pin that says so, and so only its loss is news.
        lost = known("encoder_state") == "not_detected" and known("encoding_mode") == "external"
        self._encoder_seen |= known("encoder_state") == "detected"
        alarm(alarms.ENCODER_MISSING.key, lost and (self._encoder_seen or None))
        self._judge_standby()

    def _why_disabled(self, disabling_fault: bool) -> str | None:
        """Empty if it can page, and None if that cannot be told."""
        known = self._known.get
        unlocked = (known("reference_mode"), known("external_reference")) == ("external_only", "not_detected")
        causes = {
            "disabled_by_fault": disabling_fault,
            "disabled_by_user": known("ptt_override") == "disable_transmit",
            "listening": known("isolator_mode") == "listening",
            "no_external_reference": unlocked,
            "enabled": known("ptt_override") == "enable_transmit",
        }
        status = known("ptt_status")
        if status in ("in_standby", None):  # it gives one reason only, which may hide another
            status = next((cause for cause, holds in causes.items() if holds), status)
        if (known("encoding_mode"), known("hardware_ptt"), known("auto_ptt")) == ("external", False, False):
            return _REASONS.get(status) or _NO_PTT
        return None if status is None else _REASONS.get(status, _UNKNOWN_REASON)

    def _judge_standby(self) -> None:
        known = self._known.get
        state = known("standby_state")
        paired = state in ("active", "standby")
        unplugged = known("standby_box_detected") is False or known("standby_role") == "undetermined"
        missing = state == "missing_hardware" or (paired and unplugged)
        self._collector.alarm(alarms.STANDBY_MISSING.key, None if state is None else missing)
        if paired:
            if self._standby_state not in (None, state):
                self._collector.event("failover", state=state, role=known("standby_role"))
            self._standby_state = state
