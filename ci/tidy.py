"""Runs clang-tidy on every file of a build. Usage: tidy.py BUILD

Most of its time goes to the headers, so files of one folder and one target are first read as one text.
If that is not clean, for a finding or because they do not fit together, each is read alone, and that decides."""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

FILES_A_BATCH = 14
UNNAMED_NAMESPACE = re.compile(r"^namespace \{\n.*?^\}  // namespace\n", re.MULTILINE | re.DOTALL)
ONLY_CLOSING_BRACES = re.compile(r"(\s*\}  // namespace .*)*\s*")


class Batch(NamedTuple):
    flags: tuple[str, ...]
    files: list[Path]


def batches(build: Path) -> list[Batch]:
    # Some files are built more than once.
    entries = {entry["file"]: entry for entry in reversed(json.loads((build / "compile_commands.json").read_text()))}
    groups: dict[tuple[Path, str, tuple[str, ...]], list[Path]] = defaultdict(list)
    for name, entry in sorted(entries.items()):
        command, output = entry["command"].split(" -o ")
        groups[Path(name).parent, output.split(".dir/")[0], tuple(shlex.split(command)[1:])].append(Path(name))
    found = [Batch(flags, files[first:first + FILES_A_BATCH])
             for (_, _, flags), files in groups.items() for first in range(0, len(files), FILES_A_BATCH)]
    return sorted(found, key=lambda batch: -len(batch.files))


def with_its_names_apart(file: Path) -> str:
    """Gives each unnamed namespace a named one around it, so that two files can use one name."""
    def wrapped(found: re.Match[str]) -> str:
        is_last = ONLY_CLOSING_BRACES.fullmatch(found.string, found.end())
        name = f"in_{file.stem}"
        return f"namespace {name} {{\n{found[0]}}}\n" + ("" if is_last else f"using namespace {name};\n")
    return UNNAMED_NAMESPACE.sub(wrapped, file.read_text())


def findings(file: Path, home: Path, flags: tuple[str, ...]) -> str:
    """Empty if the file is clean, read as if it stood in `home`."""
    settings = next(each for folder in (home, *home.parents) if (each := folder / ".clang-tidy").exists())
    done = subprocess.run(["clang-tidy-19", "--quiet", f"--config-file={settings}", str(file), "--", *flags,
                           "-iquote", str(home)], capture_output=True, text=True)
    return "" if done.returncode == 0 else f"{file}:\n{done.stdout}{done.stderr}"


def check(batch: Batch, joined: Path) -> str:
    home = batch.files[0].parent
    if len(batch.files) > 1:
        joined.write_text("".join(map(with_its_names_apart, batch.files)))
        if not findings(joined, home, batch.flags):
            return ""
        print(f"Reading the files of {joined} one by one", flush=True)
    return "".join(findings(file, home, batch.flags) for file in batch.files)


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    work = batches(build)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        reports = "".join(pool.map(check, work, (build / f"batch_{number}.cpp" for number in range(len(work)))))
    print(reports or f"clang-tidy: {sum(len(batch.files) for batch in work)} files are clean")
    return 1 if reports else 0


if __name__ == "__main__":
    sys.exit(main())
