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
import targets

WITHOUT_JAVA = re.compile("^(costs|longest wait|one core|busy cores|only one thread)|after unlocking")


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
    if arguments.java and not WITHOUT_JAVA.search(cell):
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
    return f"{value:.3g}" if value < 999.5 else f"{value:,.0f}"


def rate(runs):
    rates = sorted(run["rate"] for run in runs)
    spread = (rates[len(rates) * 3 // 4] - rates[len(rates) // 4]) / 2 / median(rates)
    return f"{figure(median(rates) / 1e6)} ±{spread:.0%}"


def row(cell, ours, peers, result):
    if not peers:
        return f"| {cell} | {rate(ours)} |"
    peer = result.best_peer(True)
    ratio = result.ratio_to(peer)
    pairs = [f"{figure(middle(ours, counter) / unit)} / {figure(middle(peers[peer], counter) / unit)}" if counter in ours[0] else ""
             for counter, unit in [("cpu_ns", 1), ("p999_ns", 1e3), ("longest_ns", 1e3), ("least_share", 1)]]
    return "| " + " | ".join([cell, rate(ours), f"{peer} {rate(peers[peer])}", f"**{ratio:.2f}**", *pairs]) + " |"


def print_group(arguments, group, cells):
    """Gives a result for each row that has a peer. Where two of our types run in a cell, each is named "aqs TYPE"."""
    print(f"\n### {group}\n")
    print("| Cell | aqs, M/s | Best peer, M/s | Ratio | CPU ns | 99.9%, µs | Longest, µs | Least share |")
    print("| --- " * 8 + "|")
    results = []
    for cell in cells:
        peers = measure(arguments, f"{group}|{cell}")
        ours = {name.removeprefix("aqs").strip(): peers.pop(name) for name in sorted(peers) if name.startswith("aqs")}
        for type_name, runs in ours.items():
            longest = median(run.get("longest_ns", 0) for run in runs) / 1e6
            rates = {name: [run["rate"] for run in theirs] for name, theirs in peers.items()}
            result = targets.Result(group, cell, type_name, [run["rate"] for run in runs], longest, rates)
            print(row(f"{cell}: `{type_name}`" if type_name else cell, runs, peers, result), flush=True)
            if peers:
                results.append(result)
    for type_name in sorted({result.type for result in results}):
        ratios = [result.ratio(True) for result in results if result.type == type_name]
        start = f"`{type_name}`: geometric" if type_name else "Geometric"
        print(f"\n{start} mean {geometric_mean(ratios):.2f}; lowest {min(ratios):.2f}.")
    return results


def print_costs(arguments, cells):
    print("\n### costs\n\n| What | Median |\n| --- | --- |")
    for cell in cells:
        runs = measure(arguments, f"costs|{cell}")["aqs"]
        for counter in (key for key in runs[0] if " " in key):
            print(f"| {counter if cell == 'idle' else cell + ', ' + counter} | {figure(middle(runs, counter))} |", flush=True)


def print_longest_waits(arguments: argparse.Namespace, cells: dict[str, None]) -> dict[str, float]:
    """Gives ours, in milliseconds."""
    ours = {}
    names = ("aqs", "std", "Abseil", "nsync")
    print("\n### longest wait\n\n| Beside a thread that re-locks | " + " | ".join(f"{name}, ms" for name in names) + " |")
    print("| --- " * (1 + len(names)) + "|")
    for cell in cells:
        runs = measure(arguments, f"longest wait|{cell}")
        waits = [figure(middle(runs[name], "longest_ns") / 1e6) for name in names]
        print("| " + " | ".join([cell.replace(" us", " µs"), *waits]) + " |", flush=True)
        ours[cell.replace(" us", " µs")] = middle(runs["aqs"], "longest_ns") / 1e6
    return ours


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
    parser.add_argument("--repeat", type=int, default=7, help="measurements of each implementation in each cell")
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
    results = [result for group, cells in groups.items() for result in print_group(arguments, group, cells)]
    targets.report(results, print_longest_waits(arguments, waits) if waits else {})
    if costs:
        print_costs(arguments, costs)
    if not arguments.pattern:
        footprint.report(arguments.repeat)
    if arguments.chart:
        ratios = defaultdict(list)
        for result in results:
            ratios[result.type if result.type and result.group != "busy cores" else result.group].append(result.ratio(True))
        arguments.chart.write_text(chart(ratios))


main()
