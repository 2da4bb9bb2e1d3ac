"""Times the exhaustive search of this checkout against that of another commit."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SEARCHES = [line.split() for line in (HERE / "searches.txt").read_text().splitlines()]


class Figures(NamedTuple):
    seconds: float
    megabytes: float
    states: int
    finished: bool


def call(*command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stdout + done.stderr)


def export(commit: str, folder: Path) -> Path:
    named = subprocess.run(["git", "-C", ROOT, "rev-parse", "--verify", "--quiet", "--short", commit + "^{commit}"],
                           capture_output=True, text=True)
    if named.returncode != 0:
        sys.exit(f"'{commit}' is no commit of this repository")
    source = folder / named.stdout.strip() / "source"
    if not (source / "CMakeLists.txt").exists():
        source.mkdir(parents=True, exist_ok=True)
        call("git", "-C", ROOT, "archive", "--output", source.with_suffix(".tar"), commit)
        with tarfile.open(source.with_suffix(".tar")) as archive:
            archive.extractall(source)
    return source


def build(source: Path, folder: Path) -> Path:
    print(f"Building against {source}", file=sys.stderr)
    call("cmake", "-S", HERE, "-B", folder, "-DCMAKE_BUILD_TYPE=Release", f"-DAQS_SOURCE={source}")
    call("cmake", "--build", folder, "--parallel", str(len(os.sched_getaffinity(0))))
    return folder / "search-bench"


def measure(program: Path, scenario: str, memory: str, limit: float) -> Figures:
    report = program.with_name("report.json")
    peak = program.with_name("peak.txt")
    # A child of this script would count the script's own memory in its peak.
    child = subprocess.Popen(["/usr/bin/time", "--quiet", "--format", "%M", "--output", peak, program, scenario,
                              "--memory", memory, "--time-limit", str(limit), "--json", report],
                             stdout=subprocess.DEVNULL)
    usage = os.wait4(child.pid, 0)[2]
    run = json.loads(report.read_text())["scenarios"][0]
    if run["verdict"] not in ("passed", "incomplete"):
        sys.exit(f"{scenario} gives {run['verdict']}: {run['message']}")
    return Figures(usage.ru_utime + usage.ru_stime, int(peak.read_text()) / 1024, run["states"], run["exhaustive"])


def cells(figures: Figures) -> str:
    over = "" if figures.finished else "over "
    return f"{over}{figures.seconds:.2f} | {over}{figures.megabytes:.0f} | {over}{figures.states:,}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="ci/bench search", description=__doc__)
    parser.add_argument("commit", nargs="?", default="d4f55dd", help="the other commit; the last release by default")
    parser.add_argument("--only", default="", metavar="TEXT", help="the scenarios whose name contains TEXT")
    parser.add_argument("--time-limit", type=float, default=30, metavar="SECONDS", help="for each; 30 by default")
    asked = parser.parse_args()
    searches = [(scenario, memory) for scenario, memory in SEARCHES if asked.only in scenario]
    if not searches or not asked.time_limit > 0:
        parser.error("the time limit must be above zero" if searches else f"no scenario's name contains '{asked.only}'")

    folder = ROOT / "build/search-bench"
    source = export(asked.commit, folder)
    programs = build(source, source.with_name("build")), build(ROOT, folder / "checkout")
    print(f"| Scenario | Memory | {asked.commit}: CPU s | MiB | States | Here: CPU s | MiB | States "
          "| Times less CPU | Times less memory |\n" + "| --- " * 10 + "|")
    ratios = []
    for scenario, memory in searches:
        theirs, ours = (measure(program, scenario, memory, asked.time_limit) for program in programs)
        ratios.append(theirs.seconds / ours.seconds)
        bound = ("" if theirs.finished else "over ") if ours.finished else "under " if theirs.finished else "(cut) "
        print(f"| `{scenario}` | {memory} | {cells(theirs)} | {cells(ours)} | {bound}{ratios[-1]:.1f} "
              f"| {bound}{theirs.megabytes / ours.megabytes:.1f} |", flush=True)
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.1f} times less CPU; least: {min(ratios):.1f}. "
          "A search that was cut off counts with the time that it had.")


if __name__ == "__main__":
    main()
