"""Real Mosquitto, and its own command-line clients."""

import json

from tests.support.peers import program
from tests.support.programs import Process, free_port, listening, run
from tests.support.waiting import until


class Mosquitto(Process):
    """It keeps nothing across a restart. `config` is added to its own, which is anonymous by default."""

    def __init__(self, folder, config="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / f"mosquitto-{self.port}.conf"
        # As root it would turn into the user `mosquitto`, who cannot read the test's folder.
        self.config.write_text(f"user root\nmax_queued_messages 0\nlistener {self.port} 127.0.0.1\n{config}\n")
        super().__init__(program("mosquitto"), "-c", self.config)

    async def ready(self):
        await until(lambda: listening(self.port))

    async def publish(self, topic, payload, *options):
        status, output = await run(
            program("mosquitto_pub"), *self.address, "-q", 1, "-t", topic, "-m", payload, *options
        )
        assert status == 0, output

    def subscribe(self, topic="#", *options):
        return Subscriber(self, topic, *options)

    @property
    def address(self):
        return "-h", "127.0.0.1", "-p", self.port


class Subscriber(Process):
    """`mosquitto_sub`, subscribed by the time that it is entered."""

    def __init__(self, broker, topic, *options):
        line = "message\t%t\t%r\t%x"
        super().__init__(
            "stdbuf", "-oL", program("mosquitto_sub"), *broker.address, "-d", "-q", 1, "-t", topic, "-F", line, *options
        )

    async def ready(self):
        await self.says("Subscribed")

    @property
    def messages(self):
        """Each as topic, text and whether it came as retained."""
        rows = (line.split("\t") for line in self.output.split("\n")[:-1] if line.startswith("message\t"))
        return [(topic, bytes.fromhex(payload).decode(), retained == "1") for _, topic, retained, payload in rows]

    def texts(self, topic):
        return [text for its_topic, text, _ in self.messages if its_topic == topic]

    def all(self, topic):
        return [json.loads(text) for text in self.texts(topic) if text]

    def last(self, topic):
        """The latest JSON on the topic; empty if there was none."""
        texts = self.texts(topic)
        return json.loads(texts[-1]) if texts and texts[-1] else {}
