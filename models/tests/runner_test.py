"""The command line of a runner built from sample_scenarios.cpp. Usage: runner_test.py RUNNER"""

import json
import os
import pty
import re
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

RUNNER = os.path.abspath(sys.argv.pop(1))


class RunnerTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def expect(self, status, *arguments):
        done = subprocess.run([RUNNER, *arguments], capture_output=True, text=True, timeout=60, cwd=self.folder)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done.stderr if status == 2 else done.stdout

    def report(self):
        return json.loads((self.folder / "out.json").read_text())

    def test_a_line_a_search(self):
        output = self.expect(0, "good/*")
        self.assertRegex(output, r"passed +good/two +2 threads +weak +exhaustive +[\d,]+ executions +[\d.]+ s")
        self.assertTrue(output.endswith("2 passed, 0 failed\n"))

    def test_help_version_and_list(self):
        self.assertIn("--replay", self.expect(0, "--help"))
        self.assertRegex(self.expect(0, "--version"), r"^aqs-check \d+\.\d+\.\d+\n$")
        self.assertEqual(self.expect(0, "--list", "good").split(), ["good/two", "good/one_more"])
        self.assertIn("good/deep", self.expect(0, "--list", "--deep"))
        self.assertEqual(self.expect(0, "--list", "good/deep"), "good/deep\n")

    def test_a_failure_prints_a_command_that_replays_it(self):
        output = self.expect(1, "wrong/*", "good/two")
        token = re.search(r"^replay: .* --replay (\S+)$", output, re.MULTILINE)[1]
        self.assertIn("FAILS HERE", self.expect(1, "--replay", token))
        self.assertIn("another scenario", self.expect(2, "good/*", "--replay", token))
        self.assertIn("damaged", self.expect(2, "--replay", token[:-1]))

    def test_generated_programs_share_the_flags_and_reports(self):
        self.assertRegex(self.expect(0, "tally/right"), r"weak +exhaustive .* 27 of 27 programs")
        self.assertRegex(self.expect(0, "tally/right", "--sample", "4", "--seed", "2", "--json", "out.json"),
                         r"sample, seed 2 .* 4 of 27 programs")
        run = self.report()["scenarios"][0]
        self.assertEqual((run["exhaustive"], run["programs"], run["all_programs"]), (False, 4, 27))
        output = self.expect(1, "tally/wrong", "--junit", "out.xml", "--html", "out.html")
        token = re.search(r"^replay: .* --replay (\S+)$", output, re.MULTILINE)[1]
        for text in (output, self.expect(1, "--replay", token), (self.folder / "out.html").read_text(),
                     ElementTree.parse(self.folder / "out.xml").find("testsuite/testcase/failure").text):
            self.assertRegex(text, r"\| thread 0 +\| thread 1 +\|")

    def test_a_token_of_version_1_still_replays(self):
        self.assertIn("FAILS HERE", self.expect(1, "--replay", "aqs1-bda00775-wr-a3b3a2-ba199625"))

    def test_limits_give_status_3_unless_something_failed(self):
        self.assertIn("time limit", self.expect(3, "xlarge/six", "--time-limit", "0.05"))
        self.assertIn("memory limit", self.expect(3, "xlarge/six", "--memory-limit", "1"))
        self.expect(1, "--time-limit", "0.05")

    def test_other_searches_are_labelled(self):
        self.assertIn("bounded to 1", self.expect(0, "good/two", "--search", "bounded", "--preemptions", "1"))
        self.assertRegex(self.expect(0, "good/two", "--search=random", "--executions=7", "--seed=3"), r"random, seed 3 +7 ")
        self.assertIn("sequential", self.expect(0, "good/two", "--memory", "sequential"))

    def test_bad_usage_names_the_nearest_match(self):
        self.assertIn("did you mean '--json'", self.expect(2, "--jsno", "x"))
        self.assertIn("did you mean 'good/two'", self.expect(2, "good/tow"))
        self.assertIn("no scenario matches 'nothing*'", self.expect(2, "good/two", "nothing*"))
        for flag, value in [("--jobs", "0"), ("--jobs", "many"), ("--shard", "3/2"), ("--shard", "1"), ("--memory", "tso"),
                            ("--time-limit", "-1"), ("--preemptions", "-1"), ("--sample", "0")]:
            self.assertIn(flag, self.expect(2, flag, value))
        self.assertIn("cannot write", self.expect(2, "--json", "missing/out.json"))

    def test_shards_share_the_searches_out(self):
        shards = [self.expect(0, "--list", "--shard", f"{k}/3").split() for k in (1, 2, 3)]
        self.assertCountEqual(sum(shards, []), self.expect(0, "--list").split())
        self.assertTrue(all(shards))

    def test_json_and_junit(self):
        self.expect(1, "--time-limit", "0.2", "--json", "out.json", "--junit", "out.xml")
        report = self.report()
        self.assertEqual(report["version"], 1)
        self.assertEqual([(run["name"], run["threads"], run["memory"], run["verdict"], run["exhaustive"])
                          for run in report["scenarios"][1:]],
                         [("good/one_more", 2, "weak", "passed", True), ("wrong/<b>update</b>", 2, "weak", "assertion", False),
                          ("xlarge/six", 6, "weak", "incomplete", False)])
        self.assertTrue(all(run["executions"] > 0 and run["seconds"] > 0 for run in report["scenarios"]))
        suite = ElementTree.parse(self.folder / "out.xml").find("testsuite")
        self.assertEqual([suite.get(key) for key in ("tests", "failures", "errors")], ["4", "1", "1"])
        self.assertIn("</script>", suite.find("testcase/failure").text)

    def test_a_terminal_shows_progress_and_ctrl_c_reports_what_finished(self):
        terminal, other_end = pty.openpty()
        with subprocess.Popen([RUNNER, "-j1", "good/two", "xlarge/six", "--json", "out.json"], cwd=self.folder,
                              stdout=subprocess.PIPE, stderr=other_end, text=True, start_new_session=True) as runner:
            shown = b""
            while b"[1/2]  xlarge/six" not in shown:
                shown += os.read(terminal, 1000)
            os.killpg(runner.pid, signal.SIGINT)
            self.assertIn("1 passed, 0 failed, 1 incomplete", runner.communicate(timeout=30)[0])
        self.assertEqual(runner.returncode, 3)
        self.assertEqual([run["verdict"] for run in self.report()["scenarios"]], ["passed", "incomplete"])

    def test_the_audit_finds_orders_that_are_needed(self):
        self.assertRegex(self.expect(0, "good/two", "--audit", "aqs/detail/queue/state_handle"), r"state_handle.hpp:\d+ +write +seq_cst -> relaxed +good/two")


unittest.main()
