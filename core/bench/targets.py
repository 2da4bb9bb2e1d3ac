"""Holds the benchmark's results against what the project aims for, and prints Markdown."""

import re
from statistics import geometric_mean, median
from typing import NamedTuple

# The libraries that a target is measured against, unless it says otherwise.
RIVALS = ("std", "POSIX", "Abseil", "nsync")
CONDITIONS = ("condition_variable", "condition")
OF_THE_MUTEX = ("mutex", "long sections", "one core")
OTHER_GROUPS = ("recursive_mutex", "shared_mutex", "fair lock", "fair semaphore", "semaphore", "latch", "barrier")


class Result(NamedTuple):
    """One of our types in one cell. The rates, ours and each peer's, have one entry for each turn."""

    group: str
    cell: str
    type: str  # Empty unless the cell has several.
    rates: list[float]
    longest_ms: float
    peers: dict[str, list[float]]

    def ratio_to(self, peer: str) -> float:
        """Turn by turn, since a virtual machine's speed changes for seconds at a time."""
        return median(ours / theirs for ours, theirs in zip(self.rates, self.peers[peer], strict=True))

    def best_peer(self, against_all: bool) -> str:
        rivals = [name for name in self.peers if name in RIVALS]
        return min(rivals if rivals and not against_all else self.peers, key=self.ratio_to)

    def ratio(self, against_all: bool) -> float:
        return self.ratio_to(self.best_peer(against_all))


def row(name: str, target: str, measured: str, misses: list[str]) -> str:
    return f"| {name} | {target} | {measured} | {'; '.join(misses) or 'None'} |"


def throughput(name: str, results: list[Result], least: float, mean: float = 0, against_all: bool = False) -> list[str]:
    if not results:
        return []
    ratios = [round(each.ratio(against_all), 2) for each in results]
    several = len({each.group for each in results}) > 1
    misses = [f"{each.group + ', ' if several else ''}{each.cell}: {ratio:.2f}"
              for each, ratio in zip(results, ratios) if ratio < least]
    found = geometric_mean(each.ratio(against_all) for each in results)
    if found < mean:
        misses.append("the mean")
    target = f"Mean {mean}, lowest {least}" if mean else f"Lowest {least}"
    return [row(name, target, f"Mean {found:.2f}, lowest {min(ratios):.2f}", misses)]


def longest_calls(name: str, results: list[Result], most_ms: float) -> list[str]:
    if not results:
        return []
    misses = [f"{each.cell}: {each.longest_ms:.1f} ms" for each in results if each.longest_ms > most_ms]
    return [row(name, f"{most_ms} ms", f"{max(each.longest_ms for each in results):.1f} ms", misses)]


def longest_waits(waits_ms: dict[str, float]) -> list[str]:
    """The section's length is the number in the cell's name, in microseconds."""
    if not waits_ms:
        return []
    beyond = {cell: wait - 2 * int(re.sub(r"\D", "", cell)) / 1e3 for cell, wait in waits_ms.items()}
    misses = [f"{cell}: {waits_ms[cell]:.1f} ms" for cell, rest in beyond.items() if rest > 2]
    return [row("Longest wait beside a thread that re-locks", "Two sections and 2 ms",
                f"Two sections and {max(beyond.values()):.1f} ms", misses)]


def report(results: list[Result], waits_ms: dict[str, float]) -> None:
    def of(*groups: str, type_name: str = "") -> list[Result]:
        return [each for each in results if each.group in groups and each.type == type_name]

    rows = longest_waits(waits_ms)
    for name in CONDITIONS:
        rows += throughput(f"Bounded queues, `{name}`", of("bounded queue", type_name=name), 1.0)
        rows += longest_calls("Their longest call", of("bounded queue", type_name=name), 10)
    for name in CONDITIONS:
        others = of("conditions", type_name=name)
        two_dozen = [each for each in others if each.cell == "notify_all to 24"]
        rows += throughput(f"`notify_all` to 24, `{name}`", two_dozen, 1.0)
        rows += throughput("Its other cells", [each for each in others if each not in two_dozen], 0.95)
    rows += throughput("Busy cores: locks, semaphore, latch and barrier", of("busy cores"), 0.9)
    for name in CONDITIONS:
        rows += throughput(f"Busy cores: `{name}`", of("busy cores", type_name=name), 0.9)
    rows += throughput("A process with only one thread", of("only one thread"), 0.9)
    rows += throughput("`mutex`, against all peers", of(*OF_THE_MUTEX), 0.95, mean=1.2, against_all=True)
    for group in OTHER_GROUPS:
        rows += throughput(group.capitalize() if " " in group else f"`{group}`", of(group), 0.95)
    if rows:
        print("\n### targets\n\n| Workload | Target | Measured | Misses |\n| --- | --- | --- | --- |", *rows, sep="\n")
