"""Makes an alarm of each destination that is away, or takes nothing that it is owed."""

from bridge.alarms.engine import Alarms
from bridge.journal.database import ADDRESSES
from bridge.journal.journal import Journal
from bridge.vocabulary import DESTINATION_DOWN

MAX_SUBJECT = 64  # as much as a hub keeps


class DestinationWatch:
    def __init__(self, journal: Journal, alarms: Alarms) -> None:
        self._journal, self._alarms = journal, alarms
        self._taken: dict[str, int] = {}  # at the last look
        self._down: set[str] = set()

    def tick(self) -> None:
        """Call this only while the config's exporters have all had their start."""
        journal, taken = self._journal, {}
        for name, destination in journal.destinations.items():
            subject = name[-MAX_SUBJECT:]
            taken[subject] = destination.taken
            stuck = (destination.owed or destination.backlog > 0) and destination.taken == self._taken.get(subject, 0)
            why = destination.last_error or ("it takes nothing" if destination.connected else "it is away")
            self._judge(subject, stuck or not destination.connected, f"{name}: {why}")
            if not self._alarms.get("bridge", f"{DESTINATION_DOWN.key}:{subject}"):
                self._down.discard(name)
            elif name not in self._down and destination.went_down:
                self._down.add(name)
                destination.went_down()
        active = {alarm.unit_id for alarm in self._alarms.of("bridge") if alarm.key == DESTINATION_DOWN.key}
        for subject in (active | self._taken.keys()) - taken.keys():
            self._judge(subject, False, "")
        for name in [name for name, at in journal.notes(ADDRESSES).items() if at and name not in journal.destinations]:
            journal.note(ADDRESSES, name, "")
        self._taken = taken

    def _judge(self, subject: str, down: bool, detail: str) -> None:
        self._alarms.condition("bridge", DESTINATION_DOWN, down, detail, subject=subject)
