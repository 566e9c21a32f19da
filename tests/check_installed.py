"""Check a datui that was installed with no extras: python -m tests.check_installed PATH"""

import os
import subprocess
import sys

from tests.terminal import Terminal

program = sys.argv[1]
os.environ.pop("PYTHONPATH", None)
for arguments in (["demo"], ["live", "mg", "--ticks", "5000"]):
    with Terminal(*arguments, "--speed", "max", program=program) as terminal:
        terminal.wait_for(lambda text: "FINISHED" in text and "MRR fit" in text)
        terminal.press("s")
        terminal.wait_for("Saved CSV files in")
        terminal.press("q")
        assert terminal.finish() == 0, terminal.parting_words()
refused = subprocess.run([program, "demo", "--figures"], capture_output=True, text=True)
assert refused.returncode == 1 and "pip install matplotlib" in refused.stderr, refused
print("The installed wheel works.")
