"""What the traces of ordinary programs say. Usage: traces_test.py RUNNER"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

RUNNER = sys.argv.pop(1)
HERE = Path(__file__).parent


def trace(name, *flags):
    return subprocess.run([RUNNER, name, *flags], capture_output=True, text=True, timeout=120).stdout


def trace_under_signals(name):
    """The watchdog's signal comes all the time, and not once in a while."""
    with tempfile.TemporaryFile("w+") as output:
        runner = subprocess.Popen([RUNNER, name, "--time-limit", "100"], stdout=output, start_new_session=True)
        while runner.poll() is None:
            os.killpg(runner.pid, signal.SIGURG)
            time.sleep(0.00002)
        output.seek(0)
        return output.read()


def steps(text):
    """The text and the place of each."""
    return re.findall(r"^ +\d+  thread \d  (.*?)  +(\S.*?)(?:  <== .*)?$", text, re.MULTILINE)


def source_at(place):
    file, line = place.split(":")
    return (HERE / file).read_text().splitlines()[int(line) - 1]


class Traces(unittest.TestCase):
    def test_each_step_cites_the_line_that_makes_it(self):
        found = steps(trace("deadlock/thread_pool"))
        self.assertGreater(len(found), 10)
        self.assertEqual({place.split(":")[0] for _, place in found}, {"pool.cpp"})
        lines = {text: source_at(place) for text, place in found}
        self.assertIn("closed_ = true", lines["stores workers.closed_ = true"])
        self.assertIn("emplace_back", lines["calls emplace_back(): starts thread 1; starts thread 2"])

    def test_a_race_shows_both_accesses_with_their_stacks(self):
        both = trace("data_race/containers").split("the two accesses:\n")[1].split("at the end")[0]
        accesses = re.split(r"^  thread ", both, flags=re.MULTILINE)[1:]
        self.assertEqual(sorted(access[0] for access in accesses), ["0", "1"])
        for access in accesses:
            self.assertRegex(access, r"^\d (reads|writes) names\n +\S+  std::unordered_map::")
            own = re.findall(r"(?:data\.cpp|twins\.hpp):\d+", access)
            self.assertIn("names[", source_at(own[0]))
            self.assertIn("work()", source_at(own[1]))

    def test_variables_go_by_their_names(self):
        for name, access in [("global", "writes global = 6"), ("heap", "writes *n = 1"), ("memcpy", "shared[10]"),
                             ("thread_local_is_shared", "writes own = 2"), ("function_static", "writes uses = 1"),
                             ("struct_as_an_argument", "shared.y"), ("class_with_a_plain_member", "writes data = 1")]:
            self.assertIn(access, trace(f"data_race/{name}"))

    def test_a_use_after_free_shows_the_free(self):
        self.assertRegex(trace("use_after_free/freed_field"), r"frees block 1 .*THE OTHER ACCESS\n.*reads node->second")

    def test_a_broken_precondition_is_named(self):
        self.assertRegex(trace("assertion/container_is_not_empty"), r"standard library: !this->empty\(\) +data.cpp")

    def test_a_local_keeps_its_name_when_it_has_ended(self):
        for name, variable in ("block_is_left_by_return", "number"), ("large_parameter", "given"):
            text = trace(f"use_after_free/{name}")
            self.assertIn(f"thread 1 reads {variable}", text)
            self.assertNotIn("something on the stack", text)

    def test_a_leak_shows_the_allocation(self):
        self.assertIn("strdup", source_at(re.search(r"from (\S+), was never freed", trace("leak/malloc_is_freed"))[1]))

    def test_a_deadlock_shows_who_holds_what_and_who_waits(self):
        for name in "lock_order", "aqs_lock_order":
            text = trace(f"deadlock/{name}")
            self.assertRegex(text, r"thread 0 holds b, and waits \w+ a, held by thread 1, at locks\.cpp")
            self.assertRegex(text, r"thread 1 holds a, and waits \w+ b, held by thread 0, at locks\.cpp")

    def test_two_locks_never_share_a_name(self):
        ends = re.findall(r"thread \d holds (.*), and waits for (.*), held by thread \d, at",
                          trace("deadlock/transfer_between_accounts"))
        self.assertEqual(len(ends), 2)
        self.assertEqual(ends[0], ends[1][::-1])
        self.assertNotEqual(*ends[0])

    def test_a_call_of_a_library_is_one_step_until_it_is_unfolded(self):
        folded, unfolded = steps(trace("deadlock/aqs_lock_order")), steps(trace("deadlock/aqs_lock_order", "--unfold"))
        self.assertLessEqual(len(folded), 7)
        self.assertGreater(len(unfolded), 30)
        self.assertTrue(any(re.match(r"atomic_base\.h:\d+, from locks\.cpp", place) for _, place in unfolded))

    def test_an_error_has_its_line(self):
        self.assertIn("poll(", source_at(re.search(r"\((refusals\.cpp:\d+)\)", trace("error/poll"))[1]))

    def test_a_signal_spoils_no_trace_of_a_fault(self):
        for _ in range(5):
            self.assertRegex(trace_under_signals("error/poll"), r"calls poll.*\(refusals\.cpp:\d+\)")


unittest.main()
