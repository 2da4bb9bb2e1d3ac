"""Applies each patch in scenarios/mutants to a copy of the headers, and expects each scenario
that it names to give the verdict that it names. Usage: mutants.py [--relacy] BUILD [NAME...]

The checker answers for the lines `Caught by:`. With --relacy, aqs-relacy answers for `Caught on Relacy by:`."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Engine(NamedTuple):
    name: str
    heading: str  # Of a patch's claims.
    families: Path
    libraries: tuple[str, ...]
    arguments: tuple[str, ...]


CHECKER = Engine("mutants", "Caught by", ROOT / "scenarios", ("models/libaqs_check_main.a", "models/libaqs_check.a"),
                 ("--memory", "sequential", "--time-limit", "120", "--unfold"))
RELACY = Engine("relacy-mutants", "Caught on Relacy by", ROOT / "scenarios/relacy",
                ("models/relacy/libaqs_relacy.a",), ())


def run(command: list[str | Path], cwd: Path | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, text=True, timeout=600, cwd=cwd)


def compile_command(engine: Engine, build: Path, family: str) -> list[str]:
    """Unoptimized, since these searches end at their first failure and compiling is what takes long."""
    source = str(engine.families / f"{family}.cpp")
    entry = next(each for each in json.loads((build / "compile_commands.json").read_text()) if each["file"] == source)
    return [*shlex.split(entry["command"].split(" -o ")[0]), "-w", "-O0"]


def precompile(engine: Engine, build: Path) -> None:
    header = build / engine.name / "precompiled.hpp"
    header.parent.mkdir(exist_ok=True)
    shutil.copy(ROOT / "ci/precompiled.hpp", header)
    subprocess.run([*compile_command(engine, build, "tail_fork"), header, "-o", f"{header}.gch"], check=True)


def build_mutant(engine: Engine, build: Path, patch: Path, family: str) -> Path:
    """Gives the program, or raises RuntimeError."""
    folder = build / engine.name / patch.stem / family
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "core/include", folder / "core/include")
    if run(["patch", "-p1", "--fuzz=0", "--batch", "--forward", "-i", patch], cwd=folder).returncode != 0:
        raise RuntimeError("the patch no longer applies")
    compiler, *flags = compile_command(engine, build, family)
    done = run([compiler, f"-I{folder}/core/include", *flags, "-include", build / engine.name / "precompiled.hpp",
                "-c", engine.families / f"{family}.cpp", "-o", folder / "family.o"])
    if done.returncode == 0:
        libraries: list[str | Path] = [build / name for name in engine.libraries]
        if family == "production":
            libraries.insert(0, build / "models/libaqs_instrument_runtime.a")
            libraries += ["-Wl,--undefined=__tsan_init", *(build / "models/instrument.link").read_text().split()]
        done = run([compiler, folder / "family.o", *libraries, "-o", folder / "check"])
    if done.returncode != 0:
        raise RuntimeError("the mutant does not build\n" + done.stderr)
    return folder / "check"


def claims(engine: Engine, patch: Path) -> list[tuple[str, str]]:
    return re.findall(rf"^{engine.heading}: (\S+) (\S+)$", patch.read_text(), re.MULTILINE)


def verdicts(engine: Engine, output: str) -> list[str]:
    """aqs-relacy runs several searches of a scenario, and prints them in the order in which they end."""
    if engine is RELACY:
        return re.findall(r"^(\w+) +\S+ +plain Relacy ", output, re.MULTILINE)
    return output.split(" ")[:1]


def judge_all(engine: Engine, build: Path, patch: Path) -> list[tuple[bool, str]]:
    programs: dict[str, Path] = {}
    results = []
    for scenario, verdict in claims(engine, patch):
        family = scenario.split("/")[0]
        try:
            if family not in programs:
                programs[family] = build_mutant(engine, build, patch, family)
            results.append(judge(engine, programs[family], patch, scenario, verdict))
        except RuntimeError as error:
            results.append((False, f"BROKEN    {patch.stem}: {error}"))
    return results


def judge(engine: Engine, program: Path, patch: Path, scenario: str, verdict: str) -> tuple[bool, str]:
    done = run([program, scenario, *engine.arguments])
    found = verdicts(engine, done.stdout)
    if done.returncode == 1 and verdict in found and "core/include/aqs/" in done.stdout:
        return True, f"caught    {patch.stem:<35} {verdict:<16}{scenario}"
    given = ", ".join(found) or done.stderr
    return False, f"SURVIVED  {patch.stem}: {scenario} should give {verdict}, and gives {given}"


def main() -> int:
    engine = RELACY if "--relacy" in sys.argv else CHECKER
    build, *names = [argument for argument in sys.argv[1:] if argument != "--relacy"]
    folder = ROOT / "scenarios/mutants"
    patches = [folder / f"{name}.patch" for name in names] or sorted(folder.glob("*.patch"))
    if engine is RELACY and not names:
        patches = [patch for patch in patches if claims(engine, patch)]
    trials = [(patch, *claim) for patch in patches for claim in claims(engine, patch)]
    precompile(engine, Path(build).resolve())
    caught = 0
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for results in pool.map(lambda patch: judge_all(engine, Path(build).resolve(), patch), patches):
            for killed, line in results:
                print(line, flush=True)
                caught += killed
    print(f"{engine.name}: {caught} passed, {len(trials) - caught} failed")
    return 0 if patches and all(claims(engine, patch) for patch in patches) and caught == len(trials) else 1


if __name__ == "__main__":
    sys.exit(main())
