"""Fails unless the model check's report has the coverage that the manual claims. Usage: check_report.py FILE"""

import json
import sys
from collections import defaultdict

FAMILIES = """tail_fork cancellation lost_wakeup timed_wakeup signal_handshake lifetime reentrancy overdue
              semaphore latch shared_mutex condition condition_variable once barrier split_barrier fork production""".split()

PRIMITIVES = [f"{name}_{twin}" for name in "mutex recursive_mutex shared_mutex recursive_shared_mutex semaphore condition".split()
              for twin in ("unfair", "fair")] + "latch barrier split_barrier once binary_semaphore condition_variable".split()

everything = json.load(open(sys.argv[1]))["scenarios"]
runs = [run for run in everything if "programs" not in run]
generated = [run for run in everything if "programs" in run]
finished = [run for run in runs if run["verdict"] == "passed" and run["exhaustive"] and run["witnessed"]
            and run["memory"] == "weak"]
problems = [f"{name} has no exhaustive search under weak memory that reached its witness"
            for name in sorted({run["name"] for run in runs} - {run["name"] for run in finished})]

covered = defaultdict(lambda: defaultdict(int))
for run in finished:
    covered[run["name"].split("/")[0]][run["memory"], run["threads"]] += 1
for family in FAMILIES:
    print(f"{family:<17}", ", ".join(f"{count} {memory} with {threads}" for (memory, threads), count in sorted(covered[family].items())))
    problems += [f"{family} has no exhaustive search with {threads} threads under {memory} memory"
                 for memory, threads in [("weak", 3), ("weak", 2)] if not covered[family].get((memory, threads))]

by_search = defaultdict(int)
for run in generated:
    by_search[run["memory"], run["threads"], "random" if run["search"].startswith("random") else "exhaustive"] += run["programs"]
print("generated        ", ", ".join(f"{count} {search} {memory} with {threads}" for (memory, threads, search), count in sorted(by_search.items())))
searched = {run["name"] for run in generated if run["verdict"] == "passed" and run["programs"] > 0}
problems += [f"no generated {shape} program of {name} was searched" for name in PRIMITIVES for shape in ("2x2", "3x1")
             if f"generated/{name}_{shape}" not in searched]
problems += [f"{run['name']} has a program whose search was cut short" for run in generated if run["search"] == "not exhaustive"]
sys.exit("\n".join(problems) or None)
