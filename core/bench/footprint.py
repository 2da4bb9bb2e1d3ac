"""Prints, as Markdown, how long a file that locks once takes to compile, and how large its function is."""

import argparse
import resource
import subprocess
import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

INCLUDE = Path(__file__).resolve().parent.parent / "include"
SOURCE = "#include <{header}>\nvoid pair({space}::mutex& lock, int& value) {{ lock.lock(); ++value; lock.unlock(); }}\n"


class Way(NamedTuple):
    name: str
    source: str
    flags: tuple[str, ...] = ()


OURS = SOURCE.format(header="aqs/mutex.hpp", space="aqs")
WAYS = (Way("`std::mutex`", SOURCE.format(header="mutex", space="std")),
        Way("`aqs::mutex`, headers alone", OURS),
        Way("`aqs::mutex`, `aqs::separate`", OURS, ("-DAQS_SEPARATE_COMPILATION",)))


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def seconds_to_compile(compiler: str, way: Way, output: Path) -> float:
    before = cpu_of_children()
    subprocess.run([compiler, "-std=c++20", "-O2", f"-I{INCLUDE}", *way.flags, "-xc++", "-c", "-", "-o", output],
                   input=way.source, text=True, check=True, timeout=120)
    return cpu_of_children() - before


def bytes_of_pair(compiled: Path) -> int:
    """With the part that g++ sets aside as cold."""
    symbols = subprocess.run(["nm", "--size-sort", compiled], capture_output=True, text=True, check=True).stdout
    return sum(int(size, 16) for size, _, name in map(str.split, symbols.splitlines()) if name.startswith("_Z4pair"))


def report(repeat: int) -> None:
    print("\n### footprint\n\n| Compiler | Lock | CPU s to compile | Ratio | Bytes of a lock and unlock |")
    print("| --- " * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, f"{number}.o") for number in range(len(WAYS))]
        for compiler in ("g++", "clang++-19"):
            rounds = [[seconds_to_compile(compiler, *each) for each in zip(WAYS, outputs)] for _ in range(repeat)]
            times = [median(column) for column in zip(*rounds)]
            for way, time, output in zip(WAYS, times, outputs):
                print(f"| {compiler} | {way.name} | {time:.2f} | {time / times[0]:.2f} | {bytes_of_pair(output)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="ci/bench footprint", description=__doc__)
    parser.add_argument("--repeat", type=int, default=9, choices=range(1, 100), metavar="N", help="runs of each")
    report(parser.parse_args().repeat)
