"""Mutates the queue's headers mechanically, and runs each mutant through the scenarios that reach it, until one
objects. Fails unless the survivors are those of scenarios/mutants/harmless.txt."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from sites import Mutator

ROOT = Path(__file__).resolve().parent.parent.parent
FOLDER = ROOT / "build/mutation"
PROGRAM = ROOT / "build/scenarios/aqs-check-mutated"
HARMLESS = ROOT / "scenarios/mutants/harmless.txt"
MOST_MUTANTS = 4096  # As in switch.hpp.
NO_FAULT = ("passed", "incomplete", "no_witness")


class Ending(NamedTuple):
    status: int
    output: str
    seconds: float  # Of CPU time, which other work on the machine does not stretch.
    reached: bytes


class Run(NamedTuple):
    scenario: str
    verdict: str
    seconds: float
    reached: bytes


def write_headers(mutator: Mutator) -> None:
    """Leaves alone what has not changed, so that it is not compiled again."""
    switch = Path(__file__).with_name("switch.hpp")
    for header in mutator.headers.values():
        target = FOLDER / header.path.relative_to(ROOT / "core")
        text = f'#include "{switch}"\n'.encode() + header.mutated()
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists() or target.read_bytes() != text:
            target.write_bytes(text)


def harmless_mutants() -> list[str]:
    """Each paragraph of the file is some names, and then their reason, indented."""
    names = []
    for paragraph in HARMLESS.read_text().split("\n\n"):
        lines = [line for line in paragraph.splitlines() if not line.startswith("#")]
        if lines and not lines[-1].startswith(" "):
            sys.exit(f"{HARMLESS.name} gives no reason for: {lines[-1]}")
        names += [line for line in lines if not line.startswith(" ")]
    return names


def run_with(mutant: int, *arguments: str) -> Ending:
    with tempfile.NamedTemporaryFile(dir=FOLDER) as reached:
        reached.truncate(MOST_MUTANTS)
        with subprocess.Popen([PROGRAM, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                              env={**os.environ, "AQS_MUTANT": str(mutant), "AQS_REACHED": reached.name}) as child:
            assert child.stdout is not None
            output = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode not in (0, 1, 3):
            sys.exit(f"{arguments[0]}, mutant {mutant}: {output}")
        return Ending(child.returncode, output, usage.ru_utime + usage.ru_stime, reached.read())


def search(scenario: str, mutant: int, limit: float) -> Run:
    done = run_with(mutant, scenario, "--jobs", "1", "--time-limit", f"{limit:.2f}")
    verdicts = [line.split()[0] for line in done.output.splitlines() if line.split()[1:2] == [scenario]]
    verdict = "passed" if done.status == 0 else next(each for each in verdicts if each != "passed")
    if "ten million plain accesses in a row" in done.output:
        verdict = "endless_step"
    return Run(scenario, verdict, done.seconds, done.reached)


class Trials:
    """Any order of the scenarios gives the same survivors. The last objector to a mutant is kept, and asked first."""

    def __init__(self, survey: list[Run]) -> None:
        self.survey = survey
        self.record = FOLDER / "objectors.json"
        self.objectors: dict[str, str] = json.loads(self.record.read_text()) if self.record.exists() else {}

    def judge(self, mutant: int, name: str, longest: float) -> tuple[str, str]:
        """Gives a verdict and the scenario that gave it. A fault found is preferred to a search that cannot say."""
        useful = set(self.objectors.copy().values())
        reaching = [run for run in self.survey if run.reached[mutant] and run.seconds < longest]
        reaching.sort(key=lambda run: (run.scenario != self.objectors.get(name),
                                       run.seconds / (8 if run.scenario in useful else 1)))
        doubts = []
        for plain in reaching:
            verdict = search(plain.scenario, mutant, 120 + 10 * plain.seconds).verdict
            if verdict not in NO_FAULT:
                self.objectors[name] = plain.scenario
                return verdict, plain.scenario
            if verdict != "passed":
                doubts.append((verdict, plain.scenario))
        return min(doubts, default=("passed", f"{len(reaching)} scenarios"))

    def save(self) -> None:
        self.record.write_text(json.dumps(self.objectors.copy(), indent=1))


def main() -> int:
    parser = argparse.ArgumentParser(prog="ci/mutate", description=__doc__)
    parser.add_argument("text", nargs="*", metavar="TEXT", help="only the mutants whose name contains one of these")
    parser.add_argument("--list", action="store_true", help="print the names of the mutants, and run none")
    parser.add_argument("--longest", type=float, default=math.inf, metavar="SECONDS",
                        help="spare the mutants that are listed as harmless the scenarios that need more CPU time")
    asked = parser.parse_args()
    mutator = Mutator(ROOT / "core/include")
    harmless = harmless_mutants()
    if unknown := [name for name in harmless if name not in mutator.names]:
        sys.exit(f"{HARMLESS.name} names what is no mutant:\n" + "\n".join(unknown))
    chosen = [(number, name) for number, name in enumerate(mutator.names, 1)
              if any(text in name for text in asked.text or [""])]
    if not chosen:
        parser.error("no mutant has such a name")
    if asked.list:
        print("\n".join(name for _, name in chosen))
        return 0

    write_headers(mutator)
    cores = len(os.sched_getaffinity(0))
    subprocess.run(["cmake", "--build", ROOT / "build", "--parallel", str(cores), "--target", PROGRAM.name], check=True)
    scenarios = run_with(0, "--list").output.split()
    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(cores) as pool:
        survey = list(pool.map(lambda scenario: search(scenario, 0, 600), scenarios))
        if failed := [f"{run.scenario} gives {run.verdict}" for run in survey if run.verdict != "passed"]:
            sys.exit("With no mutant, " + ", ".join(failed))
        trials = Trials(survey)
        longest = dict.fromkeys(harmless, asked.longest)
        judged = pool.map(lambda number, name: trials.judge(number, name, longest.get(name, math.inf)), *zip(*chosen))
        for (_, name), (verdict, scenario) in zip(chosen, judged):
            survives = verdict in NO_FAULT
            fate = (("caught", "SURVIVED"), ("MISLISTED", "harmless"))[name in harmless][survives]
            print(f"{fate:<10}{verdict:<15}{scenario:<46} {name}", flush=True)
            counts[fate] += 1
            trials.save()
    print(f"mutation: {len(chosen)} mutants, " + ", ".join(f"{count} {fate}" for fate, count in counts.most_common()))
    return 0 if counts.keys() <= {"caught", "harmless"} else 1


if __name__ == "__main__":
    sys.exit(main())
