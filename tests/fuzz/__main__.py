"""`python -m tests.fuzz [--seconds N] [TARGET...]`. Inputs and findings are kept in .fuzz/."""

import argparse
import re
import subprocess
import sys

from tests.support.programs import ROOT

FOLDER = ROOT / ".fuzz"


def fuzz(name, seconds):
    """libFuzzer ends the process."""
    import atheris

    with atheris.instrument_imports(include=["bridge", "collectors", "exporters"]):
        from tests.fuzz.targets import TARGETS

        check, seeds = TARGETS[name]()
    (corpus := FOLDER / name).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1024"]
    atheris.Setup([name, str(corpus), f"-artifact_prefix={corpus}-", *limits], check)
    atheris.Fuzz()


def fuzz_each(names, seconds):
    from tests.fuzz.targets import TARGETS

    if unknown := set(names) - TARGETS.keys():
        return f"no target {unknown.pop()}; there are {', '.join(TARGETS)}"
    found = False
    for name in names or TARGETS:
        command = [sys.executable, "-m", "tests.fuzz", "--inside", "--seconds", str(seconds), name]
        child = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace", check=False)
        done = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", child.stdout)
        found |= not done
        print(
            f"{name}:", f"{done[1]} inputs, {done[2]} edges, no finding" if done else child.stdout[-4000:], flush=True
        )
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz")
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("targets", nargs="*")
    options = parser.parse_args()
    sys.exit(fuzz(*options.targets, options.seconds) if options.inside else fuzz_each(options.targets, options.seconds))
