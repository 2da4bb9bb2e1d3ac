"""The command line of a runner built from sample_scenarios.cpp. Usage: runner_test.py RUNNER"""

import json
import os
import pty
import re
import resource
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

RUNNER = os.path.abspath(sys.argv.pop(1))
ODD_TEXT = "é😀 \t\r\n ]]><!--&\"' \0\x1b \ufffe\uffff \ufffd"
ODD_XML = "é😀 \t\r\n ]]><!--&\"' ?? \ufffd\ufffd \ufffd"
REPORTS = ["--json", "out.json", "--junit", "out.xml", "--html", "out.html"]


class Fixture(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(self, *arguments, variables=(), **how):
        how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **how}
        runner = self.enterContext(subprocess.Popen([RUNNER, *arguments], cwd=self.folder, errors="replace",
                                                    env=os.environ | dict.fromkeys(variables, "1"), **how))
        self.addCleanup(runner.kill)
        return runner

    def finish(self, status, runner):
        output, errors = runner.communicate(timeout=30)
        self.assertEqual(runner.returncode, status, f"{output}{errors}")
        return errors if status == 2 else output

    def expect(self, status, *arguments, **how):
        return self.finish(status, self.start(*arguments, **how))

    def report(self):
        return json.loads((self.folder / "out.json").read_text())

    def verdicts(self):
        return [run["verdict"] for run in self.report()["scenarios"]]

    def cases(self):
        return ElementTree.parse(self.folder / "out.xml").findall("testsuite/testcase")

    def page(self):
        page = (self.folder / "out.html").read_text()
        return json.loads(re.search(r'<script id="data"[^>]*>([^<]*)</script>', page)[1])

    def token_of(self, glob):
        return re.search(r"^replay: .* --replay (\S+)$", self.expect(1, glob), re.MULTILINE)[1]


class RunnerTest(Fixture):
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
        self.assertRegex(self.expect(0, "good/two", "--search=random", "--executions=7", "--seed=3"),
                         r"random, seed 3 +7 ")
        self.assertIn("sequential", self.expect(0, "good/two", "--memory", "sequential"))

    def test_a_reduction_can_be_switched_off(self):
        def states(*arguments):
            self.expect(0, "good/two", "--json", "out.json", *arguments)
            self.assertTrue(self.report()["scenarios"][0]["exhaustive"])
            return self.report()["scenarios"][0]["states"]

        self.assertLess(states(), states("--without", "symmetry"))
        self.assertLess(states("--without", "symmetry"), states("--without", "remembered_steps"))
        self.assertIn("symmetry", self.expect(2, "good/two", "--without", "symetry"))

    def test_timeouts_can_be_chosen_and_are_reported(self):
        self.assertNotIn("timeouts", self.expect(0, "odd/sleeps"))
        self.assertIn("timeouts when_idle", self.expect(0, "odd/sleeps", "--timeouts", "when_idle"))
        output = self.expect(1, "odd/sleeps", "--timeouts", "never", *REPORTS)
        self.assertEqual(self.report()["scenarios"][0]["timeouts"], "never")
        self.assertEqual(self.cases()[0].get("name"), "odd/sleeps (weak, exhaustive, timeouts never)")
        token = re.search(r"--replay (\S+)", output)[1]
        self.assertRegex(self.expect(1, "--replay", token), "deadlock.*timeouts never")
        self.assertIn("when_idle", self.expect(2, "--timeouts", "idle"))

    def test_bad_usage_names_the_nearest_match(self):
        self.assertIn("did you mean '--json'", self.expect(2, "--jsno", "x"))
        self.assertIn("did you mean 'good/two'", self.expect(2, "good/tow"))
        self.assertIn("no scenario matches 'nothing*'", self.expect(2, "good/two", "nothing*"))
        for flag, value in [("--jobs", "0"), ("--jobs", "many"), ("--shard", "3/2"), ("--shard", "1"),
                            ("--memory", "tso"), ("--time-limit", "-1"), ("--preemptions", "-1"), ("--sample", "0")]:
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
                         [("good/one_more", 2, "weak", "passed", True),
                          ("wrong/<b>update</b>", 2, "weak", "assertion", False),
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
            while not re.search(rb"\[1/2\]  xlarge/six \d+s, [\d,]+ states", shown):
                shown += os.read(terminal, 1000)
            os.killpg(runner.pid, signal.SIGINT)
            self.assertIn("1 passed, 0 failed, 1 incomplete", runner.communicate(timeout=30)[0])
        self.assertEqual(runner.returncode, 3)
        self.assertEqual([run["verdict"] for run in self.report()["scenarios"]], ["passed", "incomplete"])

    def test_the_audit_finds_orders_that_are_needed(self):
        self.assertRegex(self.expect(0, "good/two", "--audit", "aqs/detail/queue/state_handle"),
                         r"state_handle.hpp:\d+ +write +seq_cst -> relaxed +good/two")

    def test_a_token_may_be_pasted_with_white_space(self):
        self.assertIn("FAILS HERE", self.expect(1, "--replay", f" \t{self.token_of('wrong/*')}\r\n"))
        self.assertIn("empty", self.expect(2, "--replay", " \n"))

    def test_a_selection_that_searches_nothing_is_no_pass(self):
        self.assertIn("no run plan", self.expect(1, "unplanned", variables=["SAMPLE_UNPLANNED"]))
        self.assertRegex(self.expect(1, "--time-limit", "0.05", variables=["SAMPLE_UNPLANNED"]), "error +unplanned/")
        self.assertIn("nothing to compare", self.expect(2, "good/two", "--cross-check", "--search", "random"))
        self.assertIn("no searches", self.expect(0, "good/two", "--shard", "2/2", *REPORTS))
        self.assertEqual(self.verdicts(), [])
        self.expect(0, "good/two", "--shard", "2/2", "--cross-check")


class LimitTest(Fixture):
    def test_limits_take_units(self):
        for time, seconds, size, count in [("90", 90, "512", 512 << 20), ("90s", 90, "512M", 512 << 20),
                                           ("5m", 300, "2g", 2 << 30), ("250ms", 0.25, "64KiB", 64 << 10),
                                           ("1.5H", 5400, "1.5GB", 3 << 29), ("1e1", 10, "1 T", 1 << 40)]:
            self.assertIn(f"({seconds:f} {count})",
                          self.expect(0, "odd/limits", "--time-limit", time, "--memory-limit", size))

    def test_a_bad_limit_is_explained(self):
        for flag in ("--time-limit", "--memory-limit"):
            for value, why in [("soon", "such as"), ("5x", "such as"), ("m", "such as"), ("1m1", "such as"),
                               ("nan", "such as"), ("0", "above zero"), ("0m", "above zero"), ("-1m", "above zero"),
                               ("inf", "too large"), ("1e999", "too large"), ("99999999999999m", "too large")]:
                self.assertRegex(self.expect(2, "good/two", f"{flag}={value}"), f"{flag}: '{value}' .*{why}")
            self.assertIn(flag, self.expect(2, "good/two", flag, ""))
        self.assertIn("less than a byte", self.expect(2, "good/two", "--memory-limit", "1e-9"))

    def test_a_search_that_hangs_is_killed_in_every_mode(self):
        modes = [(3, ["-j1", "odd/stuck", "odd/twice", "--json", "out.json"]),
                 (3, ["--replay", self.token_of("odd/stuck")]), (3, ["odd/stuck", "--cross-check"]),
                 (1, ["odd/stuck", "--audit", "sample"])]
        runners = [(status, self.start(*mode, "--time-limit", "0.1", variables=["SAMPLE_HANG"]))
                   for status, mode in modes]
        # The limit is a search's and not a task's: the cross-check's merging search has none.
        slow = self.start("odd/dawdles", "--cross-check", "--time-limit", "0.1")
        for status, runner in runners:
            self.assertIn("killed 5 s after its time limit of 0.1 s", self.finish(status, runner))
        self.assertEqual(self.verdicts(), ["incomplete", "passed", "passed"])
        self.assertRegex(self.finish(0, slow), "^same ")

    def test_a_dead_search_says_how_it_died(self):
        self.assertIn("exit status 7", self.expect(1, "odd/exits"))
        self.assertIn("signal 9", self.expect(1, "odd/killed"))
        self.assertIn("exit status 7", self.expect(1, "odd/exits", "--cross-check"))
        self.assertIn("exit status 7",
                      self.expect(1, "odd/exits", preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN)))


class ReportFileTest(Fixture):
    def contents(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}

    def test_a_killed_run_leaves_reports_of_what_finished(self):
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGKILL, signal.SIGSEGV):
            self.expect(0, "good/two", *REPORTS)

            def prepare():
                signal.signal(signal.SIGHUP, signal.SIG_DFL)
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

            runner = self.start("-j1", "good/two", "xlarge/six", *REPORTS, preexec_fn=prepare)
            self.assertIn("good/two", runner.stdout.readline())
            runner.send_signal(number)
            self.finish(-number, runner)
            self.assertEqual(self.verdicts(), ["passed", "incomplete"])
            self.assertEqual(self.cases()[1].find("error").get("type"), "incomplete")
            self.assertEqual(self.page()[1]["verdict"], "incomplete")
            self.assertCountEqual(self.contents(), REPORTS[1::2])

    def closed_pipe(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        return writer

    def test_a_closed_output_leaves_no_stale_report(self):
        self.expect(0, "good/two", *REPORTS)
        self.expect(-signal.SIGPIPE, "-j1", "good", *REPORTS, stdout=self.closed_pipe())
        self.assertEqual(self.verdicts(), ["passed", "incomplete"])

    def test_one_report_that_fails_does_not_stop_the_others(self):
        pipe = self.closed_pipe()
        for broken in ("/dev/full", f"/dev/fd/{pipe}"):
            self.expect(0, "good/two", *REPORTS)
            runner = self.start("wrong/*", "--json", broken, "--junit", "out.xml", "--html", "/dev/stdout",
                                pass_fds=[pipe])
            output, errors = runner.communicate(timeout=30)
            self.assertEqual(runner.returncode, 2)
            self.assertIn(f"cannot write '{broken}'", errors)
            self.assertIsNotNone(self.cases()[0].find("failure"))
            self.assertIn("</html>", output)

    def test_a_report_with_no_room_is_neither_stale_nor_half_written(self):
        def leave_no_room_for_the_page():
            resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

        self.expect(0, "good/two", *REPORTS)
        self.assertIn("out.html", self.expect(2, "odd/twice", *REPORTS, preexec_fn=leave_no_room_for_the_page))
        self.assertCountEqual(self.contents(), ["out.json", "out.xml"])
        self.assertEqual(self.verdicts(), ["passed", "passed"])

        self.expect(0, "good/two", *REPORTS)
        os.link(self.folder / "out.html", self.folder / "other")
        self.expect(2, "odd/twice", *REPORTS, preexec_fn=leave_no_room_for_the_page)
        self.assertEqual(self.contents()["other"], b"")

    def test_bad_usage_and_listing_change_nothing(self):
        (self.folder / "out.json").write_text("kept")
        (self.folder / "loop").symlink_to("loop")
        (self.folder / "astray").symlink_to("missing/file")
        paths = ["missing/file", ".", "loop", "astray", "out.json/file", "new/", "x" * 300, "out.json", "new.xml"]
        for status, *more in [(0, "--list"), (0, "--help"), (2, "--jsno"), (2, "--replay", "aqs1-"),
                              *[(2, "--html", path) for path in paths]]:
            self.expect(status, "good/two", "--json", "out.json", "--junit", "new.xml", *more)
            self.assertEqual(self.contents(), {"out.json": b"kept"}, more)

    def test_two_reports_in_one_file_are_refused(self):
        (self.folder / "old").touch()
        os.link(self.folder / "old", self.folder / "hard")
        for link, target in [("soft", "old"), ("dangling", "new"), ("here", ".")]:
            (self.folder / link).symlink_to(target)
        for one, other in [("new", "new"), ("new", self.folder / "new"), ("new", "here/new"), ("new", "dangling"),
                           ("old", "soft"), ("old", "hard"), ("/dev/stdout", "/dev/fd/1")]:
            self.assertIn("same file", self.expect(2, "good/two", "--json", one, "--html", other))
        self.expect(0, "good/two", "--json", "/dev/null", "--junit", "/dev/null")

    def test_links_and_permissions_are_kept(self):
        target, link, twin = (self.folder / name for name in ("out.json", "link", "twin"))
        link.symlink_to("out.json")
        self.expect(0, "good/two", "--json", "link", umask=0o027)
        self.assertEqual((self.verdicts(), target.stat().st_mode & 0o777), (["passed"], 0o640))
        target.chmod(0o604)
        self.expect(1, "wrong/*", "--json", "link")
        self.assertEqual((self.verdicts(), target.stat().st_mode & 0o777), (["assertion"], 0o604))
        self.assertTrue(link.is_symlink())
        os.link(target, twin)
        self.expect(0, "good/two", "--json", "twin")
        self.assertEqual(self.verdicts(), ["passed"])

    def test_streams_and_descriptors_get_one_report(self):
        os.mkfifo(self.folder / "fifo")
        reader = self.enterContext(open(os.open(self.folder / "fifo", os.O_RDONLY | os.O_NONBLOCK)))
        with open(self.folder / "log", "w+") as log, tempfile.TemporaryFile("w+") as nameless:
            self.expect(0, "good", "--json", "fifo", "--junit", "/dev/stdout", "--html", f"/dev/fd/{nameless.fileno()}",
                        stdout=log, pass_fds=[nameless.fileno()])
            self.assertEqual(nameless.read().count("</html>"), 1)
        self.assertEqual(len(json.load(reader)["scenarios"]), 2)
        lines, report = (self.folder / "log").read_text().split("2 passed, 0 failed\n")
        self.assertEqual(len(lines.splitlines()), 2)
        self.assertEqual(ElementTree.fromstring(report).find("testsuite").get("errors"), "0")


class ReportContentTest(Fixture):
    def names(self, status, *arguments):
        self.expect(status, *arguments, "--junit", "out.xml")
        return [case.get("name") for case in self.cases()]

    def test_junit_names_do_not_depend_on_the_verdict(self):
        for arguments, name in [(["good/two"], "good/two (weak, exhaustive)"),
                                (["tally/right", "--sample", "4"], "tally/right (weak, sample, seed 0)")]:
            self.assertEqual(self.names(0, *arguments), [name])
            self.assertEqual(self.names(3, *arguments, "--time-limit", "1e-9"), [name])
        self.assertEqual(self.names(1, "wrong/*"), ["wrong/<b>update</b> (weak, exhaustive)"])
        self.assertEqual(self.names(1, "wrong/*", "--search=full"), ["wrong/<b>update</b> (weak, exhaustive (full))"])
        self.assertEqual(self.names(0, "odd/spin"), ["odd/spin (weak, exhaustive)"])

    def test_junit_names_are_unique(self):
        self.assertEqual(self.names(0, "odd/twice"),
                         ["odd/twice (weak, exhaustive)", "odd/twice (weak, exhaustive) #2"])
        self.assertEqual(len(set(self.names(0, "twins"))), 4)

    def test_any_bytes_stay_text(self):
        self.expect(1, "bytes", *REPORTS)
        run = self.report()["scenarios"][0]
        self.assertEqual((run["name"], run["message"], run["trace"]), ("bytes/" + ODD_TEXT, ODD_TEXT, ODD_TEXT))
        failed, passed = self.cases()
        self.assertEqual(failed.get("name"), f"bytes/{ODD_XML} (weak, exhaustive)")
        self.assertEqual([failed[0].get("message"), failed[0].text, passed[0].text], [ODD_XML] * 3)
        self.assertEqual([entry["message"] for entry in self.page()], [ODD_TEXT] * 2)

    def test_any_bytes_stay_text_when_interrupted(self):
        runner = self.start("-j1", "good/two", "odd/stuck", "twins", *REPORTS, variables=["SAMPLE_HANG"])
        runner.stdout.readline()
        runner.send_signal(signal.SIGINT)
        self.finish(3, runner)
        self.assertEqual(self.report()["scenarios"][2]["name"], "twins/\ufffd")
        self.assertEqual((len(self.cases()), len(self.page())), (6, 6))

    def test_a_pass_that_is_not_exhaustive_says_why(self):
        self.assertRegex(self.expect(0, "odd/spin"), r"^passed .* s  \(.*spin loop.*\)\n1 passed")
        self.assertEqual(len(self.expect(0, "bytes/passes").splitlines()), 2)
        self.expect(1, "odd/spin", "wrong/*", *REPORTS)
        for said in (self.report()["scenarios"][0]["message"], self.cases()[0].findtext("system-out"),
                     self.page()[1]["message"]):
            self.assertIn("spin loop", said)


unittest.main()
