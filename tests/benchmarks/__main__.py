"""Run benchmarks, and print a Markdown table."""

import argparse
import tempfile
from pathlib import Path

from tests.benchmarks import fit, headless, results, screen, trades

USUAL = [
    *(headless.replay, headless.short, headless.cold, headless.pandas, headless.scale),
    *(headless.classes, trades.trades, headless.game, headless.trials, headless.sweep),
    *(fit.fit, headless.paper, headless.release, results.days, results.show, results.stream),
    *(screen.slow_link, screen.output, screen.unpaced, screen.keys, screen.dialogs),
    *(screen.seek, screen.first_frame, screen.idle),
]
BY_NAME = {benchmark.__name__: benchmark for benchmark in (*USUAL, screen.soak)}

parser = argparse.ArgumentParser(description="Run the benchmarks named, or all but soak.")
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BY_NAME))
parser.add_argument(
    "--data",
    type=Path,
    default=Path(tempfile.gettempdir()) / "datui-benchmarks",
    help="where the simulated files are kept (8 GB)",
)
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(BY_NAME):
    parser.error(f"no benchmark {unknown.pop()}")
arguments.data.mkdir(parents=True, exist_ok=True)
print("| Work | datui; baseline | Ratio | Requirement |\n|---|---|---|---|")
for benchmark in [BY_NAME[name] for name in arguments.names] or USUAL:
    benchmark(arguments.data)
