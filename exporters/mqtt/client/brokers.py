"""The brokers of one connection: whose turn it is, which MQTT each speaks, and when to go back to an earlier one."""

from collections.abc import Iterator
from dataclasses import dataclass

from exporters.mqtt.client.diagnosis import UNSUPPORTED_VERSION, hung_up
from exporters.mqtt.client.session import CONNECT_SECONDS, Ended, Session
from exporters.mqtt.settings import MqttSettings

HURRIED_SECONDS = 5  # for a silent broker, while others have yet to be tried
FIRST_LOOK, USUAL_LOOK, RAREST_LOOK = 5, 60, 3600  # seconds between tries of the earlier brokers


@dataclass(eq=False)
class Broker:
    settings: MqttSettings  # with its own URL alone
    error: str = ""  # of its latest try in this outage
    spoke_5: bool = False
    _fell_back: bool = False
    _hang_ups: int = 0  # attempts in a row with MQTT 5 that got no answer but a close

    @property
    def version_5(self) -> bool:
        """For the next attempt."""
        return self.settings.protocol != "3.1.1" and not self._fell_back

    @property
    def on_trial(self) -> bool:
        return self.version_5 and self.settings.protocol == "auto" and not self.spoke_5

    def falls_back(self, session: Session, ended: Ended) -> bool:
        """Not every old broker says that it cannot speak MQTT 5: amqtt waits for ever, and others hang up. So does
        any broker that is just stopping, and 3.1.1 cannot report a refused event, so one hang-up is not enough.
        """
        if not session.version_5 or self.settings.protocol != "auto":
            self._fell_back = False
            return False
        unanswered = self.on_trial and session.reached and not session.accepted
        self._hang_ups = self._hang_ups + 1 if unanswered and hung_up(ended) else 0
        silent = unanswered and isinstance(ended.error, TimeoutError)
        self._fell_back = ended.code == UNSUPPORTED_VERSION or silent or self._hang_ups >= 2
        return self._fell_back


class Brokers:
    """Everyone ends up on the first broker that works, so that sites and hubs meet even if brokers share nothing."""

    def __init__(self, settings: MqttSettings) -> None:
        self._all = [Broker(each) for each in settings.for_each_broker()]
        self.current = self._all[0]
        self._failures = 0  # since the last good connection
        self._look: float = FIRST_LOOK

    @property
    def earlier(self) -> list[Broker]:
        return self._all[: self._all.index(self.current)]

    @property
    def patience(self) -> float:
        return HURRIED_SECONDS if self._failures < len(self._all) > 1 else CONNECT_SECONDS

    @property
    def error(self) -> str:
        return "; ".join(broker.error for broker in self._all if broker.error)

    def connected(self) -> None:
        for broker in self._all:
            broker.error = ""

    def steady(self) -> None:
        self._failures = 0
        if not self.earlier:
            self._look = FIRST_LOOK

    def failed(self, *, maybe_by_chance: bool) -> bool:
        """Moves on. True if that is the time for a pause, as each has had its try."""
        if maybe_by_chance:
            self.current = self._all[0]
            return True
        self.current = self._all[(self._all.index(self.current) + 1) % len(self._all)]
        self._failures += 1
        return self._failures % len(self._all) == 0

    def looks(self) -> Iterator[float]:
        """The waits before each try of the earlier ones."""
        wait = self._look
        while True:
            yield wait
            wait = max(wait, min(2 * wait, USUAL_LOOK))

    def go_back(self, broker: Broker) -> None:
        """One that takes a login and then does not work is tried ever more rarely."""
        self.current, self._look = broker, min(6 * self._look, RAREST_LOOK)
