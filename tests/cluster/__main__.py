"""`python -m tests.cluster`"""

import asyncio
import contextlib
import json
import shutil
import sys
import tempfile
import traceback
from pathlib import Path

from tests.cluster.figures import figures
from tests.cluster.fleet import Fleet
from tests.cluster.promises import PROMISES
from tests.cluster.run import Run

SHOWN = 10  # breaches of each promise


async def main():
    folder, broken = Path(tempfile.mkdtemp(prefix="radiobridge-cluster-")), False
    async with contextlib.AsyncExitStack() as stack:
        run = Run(Fleet(folder, stack.enter_async_context))
        try:
            await run.run()
        except AssertionError:
            traceback.print_exc()
            broken = True
        run.collect()
    record = run.record
    print(*figures(record), sep="\n")
    for promise in () if broken else PROMISES:
        breaches = list(promise(record))
        broken |= bool(breaches)
        print(f"{f'BROKEN {len(breaches)}' if breaches else 'kept':<12}{promise.__name__}")
        print(*(f"    {breach}\n" for breach in breaches[:SHOWN]), sep="", end="")
    if broken:
        for name, log in record.logs.items():
            (folder / f"{name}.log").write_text(log)
        for name, heard in record.heard.items():
            (folder / f"{name}.informs").write_text("".join(f"{at:.2f} {json.dumps(event)}\n" for at, event in heard))
        print(f"the logs and the state are kept in {folder}")
    else:
        shutil.rmtree(folder)
    return broken


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
