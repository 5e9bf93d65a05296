"""`python -m tests.soak`"""

import argparse
import asyncio
import json
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.soak.promises import PROMISES, judge, soak_was_real
from tests.soak.run import Soak

SHOWN = 10  # breaches of each promise


async def soak(seconds, seed, sabotage, freeze):
    folder = Path(tempfile.mkdtemp(prefix="radiobridge-soak-"))
    print(f"soaking for {seconds:g} s with seed {seed}", flush=True)
    record = await Soak(folder, seconds, seed, sabotage, freeze).run()
    kinds = Counter(fault.name for fault in record.faults)
    print(f"{len(record.faults)} faults:", ", ".join(f"{kind} {count}" for kind, count in sorted(kinds.items())))
    print(record.clock)
    broken = False
    for promise in (*PROMISES, soak_was_real):
        breaches, checked = judge(promise, record)
        broken |= bool(breaches)
        checked = checked.replace("\n", "\n" + " " * 14)
        print(f"{f'BROKEN {len(breaches)}' if breaches else 'kept':<12}{promise.__name__:<30}{checked}")
        print(*(f"    {breach}\n" for breach in breaches[:SHOWN]), sep="", end="")
    if broken:
        (folder / "bridge.log").write_text(record.log)
        (folder / "hub.log").write_text(record.hub_log)
        for name, heard in {"event": record.published, "spare": record.spare_informed, **record.announced}.items():
            lines = (f"{at - record.start:8.1f} {name}: {json.dumps(event)}\n" for at, event in heard)
            with (folder / "heard.log").open("a") as file:
                file.writelines(lines)
        lines = (
            f"{f.start - record.start:8.1f} {f.end - record.start:8.1f} {f.target} {f.kind}\n" for f in record.faults
        )
        (folder / "faults.log").write_text("".join(lines))
        print(f"the logs and the state are kept in {folder}")
    else:
        shutil.rmtree(folder)
    return broken


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.soak")
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sabotage", choices=[promise.__name__ for promise in PROMISES], help="break it on purpose")
    parser.add_argument("--freeze", type=float, default=0, help="stop everything for this many seconds now and then")
    options = parser.parse_args()
    sys.exit(asyncio.run(soak(options.minutes * 60, options.seed, options.sabotage, options.freeze)))
