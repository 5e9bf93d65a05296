"""Questions to a full journal and a full history, and what they and a password guesser cost an emergency."""

import asyncio
import json
import random
import time
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.emergency import Probe, repeat
from benchmarks.figures import Figure
from benchmarks.rig import Rig, make_rig
from bridge.config.settings import JournalSettings
from bridge.history.subject import has_history
from bridge.journal.journal import Journal
from bridge.plugins import Plugins
from bridge.state import StateDirectory
from bridge.times import rfc3339
from tests.support.history import fill_history
from tests.support.operators import with_accounts
from tests.support.programs import RADIOBRIDGE

DAY = 86400
DAYS, EVENTS = 89, 405_000  # they take nearly all of the 100 MB


async def measure() -> AsyncIterator[Figure]:
    async with make_rig() as rig, Probe(rig, "bench") as probe:
        state, now = rig.folder / "state", time.time()
        await _fill_journal(state, now)
        points = list(filter(has_history, Plugins().family("sti_rfi").catalogue.points))
        fill_history(state, {"tx": points}, now - 731 * DAY, now, lambda _: random.uniform(0, 100))
        yield Figure("the journal that is searched", [(state / "journal.sqlite").stat().st_size / 1e6], "MB", least=95)
        http = with_accounts(listen=rig.http, anonymous="viewer")
        await rig.bridge(devices={"probe": probe.settings, **await rig.fleet(5)}, http=http)
        await rig.settled(6)

        def get(path: str) -> "partial[object]":
            return partial(rig.timed, "curl", "-sf", "--compressed", f"{rig.http}/api/{path}")

        oldest_day = f"since={rfc3339(now - DAYS * DAY)}&until={rfc3339(now - (DAYS - 1) * DAY)}"
        usual = median(await probe.times())
        for name, work, most in (
            ("a day's events, the first page", get(f"events?{oldest_day}"), 0.3),
            (f"a day's events, all {EVENTS // DAYS} as CSV", get(f"events?{oldest_day}&format=csv"), 0.3),
            ("a search that finds only the first event", get("events?find=needle+engine"), 2),
            ("a search for a word in every field's name", get("events?find=duration"), 2),
            ("a year's chart", get("history?device=tx&point=reverse_power&since=365d"), 0.5),
            ("the whole journal as CSV", get("events?format=csv"), None),
            ("the whole journal on the command line", partial(_by_hand, rig, "events", "--csv"), None),
            ("password guesses from eight addresses", partial(_guess, rig), None),
            ("a backup", partial(_by_hand, rig, "backup", rig.folder / "backup.zip"), None),
        ):
            yield Figure(name, [await work() for _ in range(9 if most else 1)], "s", most)
            done = asyncio.Event()
            load = asyncio.create_task(repeat(work, done))
            times = await probe.times()
            done.set()
            limit = None if name == "a backup" else 50  # it shares the disk with the journal
            note = f"the worst of {len(times)}, less the quiet median of {1000 * usual:.1f} ms; {await load} runs"
            yield Figure("  an emergency's delay meanwhile", [1000 * (max(times) - usual)], "ms", limit, note)


async def _fill_journal(folder: Path, now: float) -> None:
    state, chance = StateDirectory(folder), random.Random(1)
    journal = Journal(state, JournalSettings(), "bench")
    await journal.open()
    for number in range(EVENTS):
        unit = chance.randrange(1000, 3000)
        fields = {
            "unit_id": str(unit),
            "alias": f"Engine {unit}" if number else "Needle engine",
            "talkgroup": str(chance.randrange(1200, 1300)),
            "channel_name": "County Fire Dispatch",
            "system": "County P25",
            "frequency": 851_012_500,
            "duration": round(chance.uniform(1, 20), 1),
        }
        journal.append("scanner", "call_end", fields, now - DAYS * DAY * (1 - number / EVENTS))
        if number % 10_000 == 0:
            await journal.flush()
    await journal.close()
    state.close()


async def _by_hand(rig: Rig, *arguments: object) -> float:
    return await rig.timed(RADIOBRIDGE, *arguments, "-c", rig.folder / "bench.yaml")


async def _guess(rig: Rig) -> float:
    login = ("--json", json.dumps({"name": "duty", "password": "a guess"}), f"{rig.http}/api/login")
    each = [part for number in range(2, 10) for part in ("--next", "--interface", f"127.0.0.{number}", *login)]
    return await rig.timed("curl", "--no-progress-meter", "--parallel", "--parallel-immediate", *each[1:])
