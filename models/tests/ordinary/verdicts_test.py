"""Runs programs whose names say which verdict they must get. Usage: verdicts_test.py RUNNER [ARGUMENT...]"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

# Programs that read a clock twice, or store in every turn of a loop, must say that they were not searched to the end.
NOT_EXHAUSTIVE = ("measured_", "storing_")

# The message of an error names what was refused. Most of these programs are named for it.
ERRORS = {"atomics_of_two_sizes": "different sizes", "many_threads_in_turn": "pthread_create"}


def fault_in(run):
    verdict, name = run["name"].split("/")
    if run["verdict"] != verdict:
        return f"gives {run['verdict']}\n{run['trace']}"
    if verdict == "passed" and run["exhaustive"] == name.startswith(NOT_EXHAUSTIVE):
        return f"exhaustive is {run['exhaustive']}: {run['message']}"
    if verdict == "error" and ERRORS.get(name, name) not in run["message"]:
        return f"says: {run['message']}"
    if verdict not in ("passed", "error", "no_witness"):
        again = subprocess.run([sys.argv[1], "--replay", run["replay"]], capture_output=True, text=True, timeout=120)
        if run["trace"] not in again.stdout:
            return f"is replayed as\n{again.stdout}{again.stderr}and was\n{run['trace']}"
    return None


with tempfile.TemporaryDirectory() as folder:
    report = Path(folder, "report.json")
    subprocess.run([*sys.argv[1:], "--time-limit", "200", "--json", report], capture_output=True, timeout=900)
    runs = json.loads(report.read_text())["scenarios"]
faults = [f"{run['name']} {fault}" for run in runs if (fault := fault_in(run))]
print(f"{len(runs) - len(faults)} of {len(runs)} programs get their verdict")
sys.exit("\n".join(faults) or not runs)
