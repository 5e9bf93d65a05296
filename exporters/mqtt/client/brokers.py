"""The brokers of one connection: whose turn it is, which MQTT each speaks, and when to go back to an earlier one."""

import asyncio
import math
from collections.abc import Iterator
from dataclasses import dataclass

from exporters.mqtt.client.diagnosis import UNSUPPORTED_VERSION, hung_up
from exporters.mqtt.client.session import CONNECT_SECONDS, Ended, Session
from exporters.mqtt.settings import MqttSettings

HURRIED_SECONDS = 5  # for a silent broker, while others have yet to be tried
FIRST_LOOK, USUAL_LOOK = 5, 60  # seconds between tries of the earlier brokers
CHANCES = 3  # connections in a row that soon end, for which the link may be to blame
FIRST_REST, LONGEST_REST = 30, 3600  # seconds for which a broker is shunned after those


@dataclass(eq=False)
class Broker:
    settings: MqttSettings  # with its own URL alone
    error: str = ""  # of its latest try in this outage
    spoke_5: bool = False
    relapses: int = 0  # connections in a row that did not last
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

    async def works(self, client_id: str, idle_topic: str) -> bool:
        """It takes a login, and answers an empty message on that topic."""
        version_5, answered = self.version_5, asyncio.get_running_loop().create_future()
        trial = Session(
            self.settings,
            client_id,
            version_5=version_5,
            will=None,
            max_payload=0,
            received=bool,
            patience=HURRIED_SECONDS,
        )
        try:
            await trial.open(on_trial=self.on_trial)
            if idle_topic and trial.publish(idle_topic, b"", False, answered.set_result):
                await asyncio.wait(
                    [answered, trial.ended], timeout=HURRIED_SECONDS, return_when=asyncio.FIRST_COMPLETED
                )
            trial.say_goodbye()
        except Ended as ended:
            return self.falls_back(trial, ended) and await self.works(client_id, idle_topic)
        finally:
            trial.close()
        return not idle_topic or (answered.done() and not answered.result())


class Brokers:
    """Everyone ends up on the first broker that works, so that sites and hubs meet even if brokers share nothing."""

    def __init__(self, settings: MqttSettings) -> None:
        self._all = [Broker(each) for each in settings.for_each_broker()]
        self.current = self._all[0]
        self._failures = 0  # since the last good connection
        self._went_back = False

    @property
    def has_others(self) -> bool:
        return len(self._all) > 1

    def earlier(self, after: float = math.inf) -> list[Broker]:
        """Those that are worth a try, `after` so many seconds on this one, which show that the link is sound."""
        return [
            broker
            for broker in self._all[: self._all.index(self.current)]
            if broker.relapses < CHANCES or after >= min(FIRST_REST * 2 ** (broker.relapses - CHANCES), LONGEST_REST)
        ]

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
        self._failures = self.current.relapses = 0

    def failed(self, session: Session, ended: Ended) -> bool:
        """Moves on. True if that is the time for a pause, as each has had its try."""
        self.current.relapses += (session.accepted or self._went_back) and self.current.relapses < CHANCES
        self._went_back = False
        if session.accepted and hung_up(ended) and self.current.relapses < CHANCES:
            self.current = self._all[0]
            return not self.has_others
        self.current = self._all[(self._all.index(self.current) + 1) % len(self._all)]
        self._failures += 1
        return self._failures % len(self._all) == 0

    def looks(self) -> Iterator[float]:
        """The waits before each try of the earlier ones."""
        wait = FIRST_LOOK
        while True:
            yield wait
            wait = max(wait, min(2 * wait, USUAL_LOOK))

    def go_back(self, broker: Broker) -> None:
        self.current, self._went_back = broker, True
        broker.relapses += broker.relapses >= CHANCES  # unless it lasts this time
