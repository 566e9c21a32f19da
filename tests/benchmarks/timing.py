"""Time whole processes, taking turns so that all meet the same machine."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    seconds: float
    mebibytes: float
    output: str
    processor_seconds: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.mebibytes:,.0f} MiB"


def once(command):
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        words = [str(word).replace("{out}", folder) for word in command]
        process = subprocess.Popen(words, stdout=output, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        output.seek(0)
        text = output.read()
    if status:
        raise SystemExit(f"{' '.join(words)} failed:\n{text}")
    mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Timing(seconds, mebibytes, text, usage.ru_utime + usage.ru_stime)


def side_by_side(*commands, repeats=5):
    """The median time and the highest memory of each command. `{out}` is a fresh folder."""
    rounds = [[once(command) for command in commands] for _ in range(repeats)]
    return [
        Timing(
            statistics.median(run.seconds for run in runs),
            max(run.mebibytes for run in runs),
            runs[-1].output,
            statistics.median(run.processor_seconds for run in runs),
        )
        for runs in zip(*rounds, strict=True)
    ]


def row(work, measured, ratio, met):
    """`met` is None where there is no requirement."""
    outcome = "" if met is None else "met" if met else "MISSED"
    print(f"| {work} | {measured} | {ratio} | {outcome} |", flush=True)
