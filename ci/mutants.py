"""Applies each patch in scenarios/mutants to a copy of the headers, and expects each scenario
that it names to give the verdict that it names. Usage: mutants.py BUILD [NAME...]"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def build_mutant(build, patch, family):
    """Gives the program, or raises RuntimeError."""
    folder = build / "mutants" / patch.stem / family
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "core/include", folder / "core/include")
    if run(["patch", "-p1", "--fuzz=0", "--batch", "--forward", "-i", patch], cwd=folder).returncode != 0:
        raise RuntimeError("the patch no longer applies")
    source = str(ROOT / "scenarios" / f"{family}.cpp")
    entry = next(each for each in json.loads((build / "compile_commands.json").read_text()) if each["file"] == source)
    compiler, *flags = shlex.split(entry["command"].split(" -o ")[0])
    # Unoptimized, since these searches end at their first failure and compiling is what takes long.
    compiled = run([compiler, f"-I{folder}/core/include", *flags, "-w", "-O0", "-c", source, "-o", folder / "family.o"])
    libraries = [build / "models" / name for name in ("libaqs_check_main.a", "libaqs_check.a")]
    if compiled.returncode != 0 or run([compiler, folder / "family.o", *libraries, "-o", folder / "check"]).returncode != 0:
        raise RuntimeError("the mutant does not build\n" + compiled.stderr)
    return folder / "check"


def claims(patch):
    return re.findall(r"^Caught by: (\S+) (\S+)$", patch.read_text(), re.MULTILINE)


def judge(build, patch, scenario, verdict):
    try:
        program = build_mutant(build, patch, scenario.split("/")[0])
    except RuntimeError as error:
        return False, f"BROKEN    {patch.stem}: {error}"
    done = run([program, scenario, "--memory", "sequential", "--time-limit", "120"])
    found = done.stdout.split(" ")[0]
    if (done.returncode, found) == (1, verdict) and "core/include/aqs/" in done.stdout:
        return True, f"caught    {patch.stem:<34}{verdict:<16}{scenario}"
    return False, f"SURVIVED  {patch.stem}: {scenario} should give {verdict}, and gives {found or done.stderr}"


def main():
    build = Path(sys.argv[1]).resolve()
    folder = ROOT / "scenarios/mutants"
    patches = [folder / f"{name}.patch" for name in sys.argv[2:]] or sorted(folder.glob("*.patch"))
    trials = [(patch, *claim) for patch in patches for claim in claims(patch)]
    caught = 0
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for killed, line in pool.map(lambda trial: judge(build, *trial), trials):
            print(line, flush=True)
            caught += killed
    print(f"mutants: {caught} passed, {len(trials) - caught} failed")
    return 0 if patches and all(map(claims, patches)) and caught == len(trials) else 1


if __name__ == "__main__":
    sys.exit(main())
