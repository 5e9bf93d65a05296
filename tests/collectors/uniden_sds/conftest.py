import pytest

from bridge.cli.probe import read_once
from bridge.errors import DeviceError
from collectors.uniden_sds import dialogue
from collectors.uniden_sds.catalogue import CATALOGUE
from tests.support.waiting import until


class Scanner:
    """A `Bench`, with what these tests ask of it most."""

    def __init__(self, bench):
        self._bench = bench
        self.play = bench.simulator.play
        self.state = bench.simulator.state

    def __getattr__(self, name):
        return getattr(self._bench, name)

    @property
    def requests(self):
        return self.wire.decode().split("\r")[:-1]

    @property
    def writes(self):
        return list(self.simulator.writes)

    async def poll(self):
        """One whole poll, now."""
        health = self.device.health
        await until(lambda: not health.polling)
        before = health.polls
        self.site.bridge.runners[self.id].poll_soon()
        await until(lambda: health.polls > before)
        await self.site.bridge.journal.flush()

    async def shows(self, **wanted):
        """Wait for these values, and give all the others too. None is absent."""

        def matching():
            values = dict(self.values)
            return values if all(values.get(key) == value for key, value in wanted.items()) else None

        try:
            return await until(matching)
        except AssertionError:
            raise AssertionError(f"wanted {wanted}, but it shows {self.values}") from None

    def lose(self, start, *, replies=False):
        """Lose the next request, or reply, that starts like this. The list that is returned gets it."""
        lost, side = [], "outbound" if replies else "inbound"
        onward = getattr(self.server, side)

        def lossy(data):
            if data.startswith(start) and not lost:
                lost.append(data)
                return b""
            return onward(data)

        setattr(self.server, side, lossy)
        return lost

    def rewrite(self, old, new):
        """From now on, the scanner says `new` for `old`."""
        self.server.outbound = lambda data: data.replace(old, new)

    def log(self, *messages, end="\r"):
        """The scanner sends these lines of an activity log, in one piece."""
        self.simulator.send("".join(f"AST,ACTIVITY_LOG,t,{text}{end}" for text in messages).encode("latin-1") + b"\r")


@pytest.fixture
def start(site, monkeypatch):
    """Starts a bridge with one scanner that allows every control. `polled=False` leaves polls to `Scanner.poll`.

    The timeout is long, for a loaded machine, and a read is sent again after `moment`.
    """

    async def start(options=None, *, link="udp", polled=True, moment=2, before=None, alarms=None, **settings):
        defaults = {"interval": 0.1 if polled else 3600, "timeout": 20, "push_interval": 0.1 if polled else 0}
        settings = {**defaults, "allow": list(CATALOGUE.control), **settings}
        if moment:
            monkeypatch.setattr(dialogue, "SENDS", round(settings["timeout"] / moment))
        monkeypatch.setattr(dialogue, "LOOK_SECONDS", 0.02)
        scanner = Scanner(await site.add("uniden_sds", link=link, options=options, **settings))
        if before:
            before(scanner)
        await site.start(**({"alarms": alarms} if alarms else {}))
        await until(lambda: scanner.device.health.polls >= 2)  # the first only reads
        return scanner

    return start


@pytest.fixture
def visit(site):
    """What `poll` and `check --connect` do. Gives the bench, the device or the error, and what was said."""

    async def visit(options=None, *scenes, **settings):
        bench, said = await site.add("uniden_sds", link="udp", options=options, **{"timeout": 20, **settings}), []
        for scene in scenes:
            bench.simulator.play(scene)
        config = site.build()
        try:
            return bench, await read_once(config, config.devices["dev"], None, said.append), said
        except DeviceError as error:
            return bench, error, said

    return visit
