"""CPU and memory, from one site's five devices to a thousand, with every exporter on."""

from collections.abc import AsyncIterator
from statistics import median

from benchmarks.figures import Figure
from benchmarks.rig import make_rig, peak_memory

# Percent of a core, and megabytes.
TARGETS = {5: (1, 90), 100: (None, None), 300: (None, None), 1000: (50, 400)}
WINDOWS = 4  # the length of the simulators' story


async def measure() -> AsyncIterator[Figure]:
    costs = {}
    for count, (most_cpu, most_memory) in TARGETS.items():
        async with make_rig() as rig:
            bridge = await rig.bridge(devices=await rig.fleet(count))
            await rig.settled(count)
            percents = [100 * share for share in await rig.cores(bridge, WINDOWS)]
            cpu = Figure(f"{count} devices, CPU", percents, "% of a core", most_cpu)
            memory = peak_memory(f"{count} devices, peak memory", bridge, most_memory)
            costs[count] = (median(percents), memory.samples[0])
            missed, failed, polls = [await rig.total(f"radiobridge_{n}_total") for n in _COUNTERS]
            yield cpu
            yield memory
            yield Figure(f"{count} devices, polls missed or failed", [missed + failed], "", 0, f"of {polls:.0f}")
    for place, name in enumerate(("CPU", "memory")):
        few, many = ((costs[count][place] - costs[5][place]) / (count - 5) for count in (100, 1000))
        yield Figure(f"{name} for each added device, 1000 against 100", [many / few], "times", 1)


_COUNTERS = ("polls_missed", "poll_errors", "polls")
