"""Fails unless the model check's report has the coverage that the manual claims. Usage: check_report.py FILE"""

import json
import sys
from collections import defaultdict

FAMILIES = """tail_fork cancellation lost_wakeup signal_handshake lifetime reentrancy
              semaphore latch shared_mutex condition barrier""".split()

runs = json.load(open(sys.argv[1]))["scenarios"]
finished = [run for run in runs if run["verdict"] == "passed" and run["exhaustive"] and run["witnessed"]]
problems = [f"{name} has no exhaustive search that reached its witness"
            for name in sorted({run["name"] for run in runs} - {run["name"] for run in finished})]
problems += [f"{run['name']} dropped from exhaustive under {run['memory']} memory"
             for run in runs if run["search"] == "not exhaustive"]

covered = defaultdict(lambda: defaultdict(int))
for run in finished:
    covered[run["name"].split("/")[0]][run["memory"], run["threads"]] += 1
for family in FAMILIES:
    print(f"{family:<17}", ", ".join(f"{count} {memory} with {threads}" for (memory, threads), count in sorted(covered[family].items())))
    problems += [f"{family} has no exhaustive search with {threads} threads under {memory} memory"
                 for memory, threads in [("sequential", 3), ("weak", 2)] if not covered[family].get((memory, threads))]
sys.exit("\n".join(problems) or None)
