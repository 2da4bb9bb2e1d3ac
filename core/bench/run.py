"""Runs the benchmark, cell by cell with the implementations interleaved, and prints Markdown."""

import argparse
import json
import re
import subprocess
from collections import defaultdict
from math import log2
from pathlib import Path
from statistics import geometric_mean, median

import footprint

WITHOUT_JAVA = ("costs", "longest wait", "one core", "busy cores", "condition_variable")


def native_round(program, cell):
    """One measurement of each C++ implementation of the cell, in random order."""
    pattern = "^" + cell.replace("|", r"\|") + r"\|"
    output = subprocess.run([program, f"--benchmark_filter={pattern}", "--benchmark_format=json",
                             "--benchmark_enable_random_interleaving=true"],
                            check=True, capture_output=True, text=True, timeout=120).stdout
    return {run["name"].split("|")[2].split("/")[0]: run for run in json.loads(output)["benchmarks"]}


def measure(arguments, cell):
    runs = defaultdict(list)
    java = None
    if arguments.java and not cell.startswith(WITHOUT_JAVA):
        java = subprocess.Popen(["java", "-cp", arguments.java, "JdkPeers", *cell.split("|")],
                                stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        java.stdout.readline()
    for _ in range(arguments.repeat):
        for name, run in native_round(arguments.program, cell).items():
            runs[name].append(run)
        if java:
            java.stdin.write("\n")
            runs["JDK"].append(json.loads(java.stdout.readline()))
    if java:
        java.communicate(timeout=30)
    return runs


def middle(runs, counter):
    return median(run[counter] for run in runs)


def figure(value):
    return f"{value:.3g}" if value < 1000 else f"{value:,.0f}"


def rate(runs):
    rates = sorted(run["rate"] for run in runs)
    spread = (rates[len(rates) * 3 // 4] - rates[len(rates) // 4]) / 2 / median(rates)
    return f"{figure(median(rates) / 1e6)} ±{spread:.0%}"


def row(cell, runs):
    """Gives the ratio to the best peer, and the table row."""
    ours = runs.pop("aqs")
    if not runs:
        return None, f"| {cell} | {rate(ours)} |"
    peer = max(runs, key=lambda name: middle(runs[name], "rate"))
    ratio = middle(ours, "rate") / middle(runs[peer], "rate")
    pairs = [f"{figure(middle(ours, counter) / unit)} / {figure(middle(runs[peer], counter) / unit)}"
             for counter, unit in [("cpu_ns", 1), ("p999_ns", 1e3), ("longest_ns", 1e3), ("least_share", 1)]]
    return ratio, "| " + " | ".join([cell, rate(ours), f"{peer} {rate(runs[peer])}", f"**{ratio:.2f}**", *pairs]) + " |"


def print_group(arguments, group, cells):
    print(f"\n### {group}\n")
    print("| Cell | aqs, M/s | Best peer, M/s | Ratio | CPU ns | 99.9%, µs | Longest, µs | Least share |")
    print("| --- " * 8 + "|")
    ratios = []
    for cell in cells:
        ratio, text = row(cell, measure(arguments, f"{group}|{cell}"))
        print(text, flush=True)
        ratios += [ratio] if ratio else []
    if ratios:
        print(f"\nGeometric mean {geometric_mean(ratios):.2f}; lowest {min(ratios):.2f}.")
    return ratios


def print_costs(arguments, cells):
    print("\n### costs\n\n| What | Median |\n| --- | --- |")
    for cell in cells:
        runs = measure(arguments, f"costs|{cell}")["aqs"]
        for counter in (key for key in runs[0] if " " in key):
            print(f"| {counter if cell == 'idle' else cell + ', ' + counter} | {figure(middle(runs, counter))} |", flush=True)


def print_longest_waits(arguments: argparse.Namespace, cells: dict[str, None]) -> None:
    names = ("aqs", "std", "Abseil", "nsync")
    print("\n### longest wait\n\n| Beside a thread that re-locks | " + " | ".join(f"{name}, ms" for name in names) + " |")
    print("| --- " * (1 + len(names)) + "|")
    for cell in cells:
        runs = measure(arguments, f"longest wait|{cell}")
        waits = [figure(middle(runs[name], "longest_ns") / 1e6) for name in names]
        print("| " + " | ".join([cell.replace(" us", " µs"), *waits]) + " |", flush=True)


def chart(ratios):
    """A dot a cell, on a logarithmic axis from 1/8 to 8."""
    def x(ratio):
        return 420 + 85 * max(-3, min(3, log2(ratio)))

    bottom = 26 * len(ratios) + 14
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="710" height="{bottom + 44}" font-family="sans-serif" font-size="13">',
             '<rect width="100%" height="100%" fill="white"/>']
    for tick, label in [(1 / 8, "≤1/8"), (1 / 4, "1/4"), (1 / 2, "1/2"), (1, "1"), (2, "2"), (4, "4"), (8, "≥8")]:
        parts.append(f'<path d="M{x(tick)} 8V{bottom}" stroke="{"#222" if tick == 1 else "#ddd"}"/>'
                     f'<text x="{x(tick)}" y="{bottom + 16}" text-anchor="middle">{label}</text>')
    for line, (group, values) in enumerate(ratios.items()):
        parts.append(f'<text x="150" y="{26 * line + 28}" text-anchor="end">{group}</text>')
        parts += [f'<circle cx="{x(value):.1f}" cy="{26 * line + 24}" r="5" fill="#1f5fbf" opacity=".65"/>' for value in values]
    parts.append(f'<text x="420" y="{bottom + 36}" text-anchor="middle">throughput of aqs over the best peer, a dot a cell</text>')
    return "\n".join(parts) + "\n</svg>\n"


def main():
    parser = argparse.ArgumentParser(prog="ci/bench", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression on GROUP|CELL")
    parser.add_argument("--repeat", type=int, default=5, help="measurements of each implementation in each cell")
    parser.add_argument("--chart", type=Path, help="write the ratios as SVG")
    parser.add_argument("--program", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--java", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    names = subprocess.run([arguments.program, "--benchmark_list_tests"], check=True, capture_output=True, text=True).stdout
    groups = defaultdict(dict)
    for group, cell, _ in (name.split("|") for name in names.splitlines()):
        if re.search(arguments.pattern, f"{group}|{cell}"):
            groups[group][cell] = None
    if not groups or arguments.repeat < 1:
        parser.error("there is nothing to measure")
    costs = groups.pop("costs", None)
    waits = groups.pop("longest wait", None)
    ratios = {group: print_group(arguments, group, cells) for group, cells in groups.items()}
    if waits:
        print_longest_waits(arguments, waits)
    if costs:
        print_costs(arguments, costs)
    if not arguments.pattern:
        footprint.report(arguments.repeat)
    if arguments.chart:
        arguments.chart.write_text(chart(ratios))


main()
