"""Waiting on conditions. The limits are generous: they end a failing test, and time nothing."""

import asyncio
import inspect
import time

PATIENCE = 30


def _describe(condition):
    try:
        return inspect.getsource(condition).strip()
    except (OSError, TypeError):
        return repr(condition)


async def until(condition, timeout=PATIENCE):
    """The first true result of `condition`, which may be a coroutine function."""
    deadline = time.monotonic() + timeout
    while True:
        result = condition()
        if result := (await result if inspect.isawaitable(result) else result):
            return result
        if time.monotonic() > deadline:
            raise AssertionError(f"not within {timeout} s: {_describe(condition)}")
        await asyncio.sleep(0.01)
