"""Prints the objects of scene.cpp in gdb, live and from a core file. Usage: printers_test.py PRINTERS PROGRAM"""

import os
import re
import subprocess
import sys
from pathlib import Path

# @NAME stands for the thread of that name, and ... for any text.
EXPECTED = {
    "free_lock": "aqs::mutex free",
    "plain": "aqs::mutex held by @holder, 3 waiting = "
             "{[1] = @first exclusive, [2] = @second exclusive, [3] = @third exclusive}",
    "in_turn": "aqs::fair_mutex held by @holder",
    "recursive": "aqs::recursive_mutex held by @holder with 3 holds",
    "fair_recursive": "aqs::fair_recursive_mutex held by @main with 1 hold",
    "being_read": "aqs::shared_mutex held by 2 readers, 2 waiting = {[1] = @writer exclusive, [2] = @reader shared}",
    "being_written": "aqs::fair_shared_mutex held by @holder",
    "both": "aqs::recursive_shared_mutex held by @holder with 2 holds, also reading",
    "reread": "aqs::fair_recursive_shared_mutex held by 1 reader",
    "permits": "aqs::semaphore with 1 permit, 1 waiting = {[1] = @taker shared}",
    "fair_permits": "aqs::fair_semaphore with 2 permits",
    "counting": "aqs::counting_semaphore<5> with 3 permits",
    "closed": "aqs::latch closed with count 2, 1 waiting = {[1] = @latched shared}",
    "opened": "aqs::latch open",
    "not_run": "aqs::once_flag not run",
    "running": "aqs::once_flag being run by @holder, 1 waiting = {[1] = @caller shared}",
    "done": "aqs::once_flag done",
    "meeting": "aqs::barrier of 5 parties, 4 arrived, 3 waiting = {[1] = @early, [2] = @late, [3] = @main}",
    "broken": "aqs::barrier of 2 parties, broken",
    "*completing": "aqs::barrier of 1 party, being completed by @completer",
    "changed": "aqs::condition of the lock at 0x..., 2 waiting = {[1] = @patient, [2] = @hopeful}",
    "variable": "aqs::condition_variable 2 waiting = {[1] = @ours, [2] = @theirs}",
    "unused_variable": "aqs::condition_variable_any with nobody waiting",
    "custom": "{<aqs::synchronizer<...>> = aqs::synchronizer with state -5, 1 waiting = {[1] = @turner exclusive}, "
              "owner = aqs::exclusive_owner claimed by @holder, turns = 12}",
    "derived": "{<aqs::basic_mutex<...>> = aqs::mutex held by @holder, label = 7}",
    "member": "{balance = 42, guard = aqs::mutex held by @holder}",
    "by_reference": "...aqs::fair_mutex held by @holder",
    "&plain": "(...*) 0x... <plain>",
    "foreign": "{<aqs::detail::lockable<...word_ = ...}",
    "foreign_condition": "{lock_ = ...waiting_ = ...}",
    "abandoned": "aqs::mutex held by a thread that has exited or never was (0x...)",
    "with_cancelled": "aqs::mutex held by @holder, 2 waiting = {[1] = @survivor exclusive, [2] = @main shared}",
    "lagging": "aqs::mutex free, 1 waiting = {[1] = @main exclusive}",
    "cyclic": "aqs::mutex free, 2 waiting <the queue is damaged: it has a cycle at 0x...> = "
              "{[1] = @main exclusive, [2] = @main exclusive}",
    "cut": "aqs::mutex free, 1 waiting <the queue is half linked: ...> = {[1] = @main exclusive}",
    "dangling": "aqs::mutex free, 1 waiting <the queue is damaged: cannot read the entry at 0x10> = "
                "{[1] = @main exclusive}",
}
for sample in "plain recursive being_read both permits closed running meeting changed variable".split():
    EXPECTED[f"*(typeof(&{sample}))&garbage"] = "aqs::... <the queue is damaged: cannot read the entry at 0xa5a5...>"

SETTINGS = ["set debuginfod enabled off", "set debug-file-directory", "set width 0", "set print thread-events off",
            "set may-call-functions off", "set python print-stack full"]
WHERE = "python print(gdb.selected_thread().num, gdb.selected_frame().level(), gdb.selected_frame().pc())"
QUESTIONS = {
    "threads": "python print([(each.num, each.ptid[1]) for each in gdb.selected_inferior().threads()])",
    # A printer that switched threads would crash gdb here.
    "backtrace": "backtrace -full -frame-arguments all",
    "other thread": "thread 3",
    "outer frame": "up 2",
    "before": WHERE,
    **{expression: f"print {expression}" for expression in EXPECTED},
    "after": WHERE,
}


def run_gdb(setup: list[str], ending: list[str], *files: str) -> str:
    asked = [command for title, question in QUESTIONS.items() for command in (f"echo \\n### {title}\\n", question)]
    commands = [*setup, *asked, "echo \\n### end\\n", *ending]
    arguments = [*(f"-iex={setting}" for setting in SETTINGS), *(f"-ex={command}" for command in commands)]
    # One arena keeps the core file small.
    environment = {**os.environ, "MALLOC_ARENA_MAX": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(["gdb", "-nx", "-batch", *arguments, *files], env=environment, text=True, timeout=120,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout


def faults(output: str, lwps: dict[str, str], has_names: bool) -> list[str]:
    answers = dict(re.findall(r"^### (.*)\n((?:(?!### ).*\n)*)", output, re.MULTILINE))
    if "end" not in answers or re.search("Python Exception|Traceback|internal-error", output):
        return [f"gdb failed:\n{output}"]
    numbers = {lwp: number for number, lwp in re.findall(r"\((\d+), (\d+)\)", answers["threads"])}

    def thread(name: re.Match[str]) -> str:
        title = f' "{name[1]}"' if has_names else ""
        return f"thread {numbers[lwps[name[1]]]}{title} (LWP {lwps[name[1]]})"

    found = []
    for expression, template in EXPECTED.items():
        wanted = re.sub(r"@(\w+)", thread, template)
        got = re.sub(r"^\$\d+ = ", "", answers[expression].strip())
        if not re.fullmatch(".*".join(map(re.escape, wanted.split("..."))), got):
            found.append(f"print {expression}\n  wanted {wanted}\n  got    {got}")
    if not answers["before"].startswith("3 2 ") or answers["before"] != answers["after"]:
        found.append(f"thread, frame and pc were {answers['before'].strip()}, and are {answers['after'].strip()}")
    if not re.search(r"with_arguments .*aqs::barrier of 5 parties.*\n#2 ", answers["backtrace"], re.DOTALL):
        found.append(f"the backtrace is not whole:\n{answers['backtrace']}")
    return found


def main() -> int:
    printers, program = Path(sys.argv[1]), sys.argv[2]
    core = Path(f"{program}.core")
    sourced = f"source {printers}"
    imported = (f"python import sys; sys.path.insert(0, {str(printers.parent)!r}); "
                "import aqs_printers; aqs_printers.register()")

    live = run_gdb([sourced, sourced, "python Reading = None", "break stop_here", "run"],
                   [f"gcore {core}", "kill"], program)
    lwps = dict(re.findall(r"^thread (\w+) is (\d+)$", live, re.MULTILINE))
    if not core.exists():
        print(f"gdb wrote no core file:\n{live}")
        return 1
    opening = [f"core-file {core}",
               f"python [each.switch() for each in gdb.inferiors()[0].threads() if each.ptid[1] == {lwps['stopper']}]"]
    dead = run_gdb([imported, *opening], [], program)
    bare = run_gdb([sourced, "set libthread-db-search-path /nonexistent", *opening], [], program)
    blind = run_gdb([sourced, "set sysroot /nonexistent", *opening], [], program)
    core.unlink()

    # A core file does not record the names of threads.
    results = {"live": faults(live, lwps, True), "core": faults(dead, lwps, False),
               "core without libthread_db": faults(bare, lwps, False)}
    if "libthread_db enabled" not in dead or "libthread_db enabled" in bare:
        results["core"].append("libthread_db should have been loaded in just one of the two runs")
    if "Python Exception" in blind or not re.search(r"mutex held by an unidentified thread .*, 3 waiting", blind):
        results["core without the C library"] = [f"the threads should be counted, and called unidentified:\n{blind}"]
    for run, found in results.items():
        for fault in found:
            print(f"{program}, {run}: {fault}")
    return 1 if any(results.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
