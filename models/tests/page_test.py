"""Opens the pages that --html writes in headless Chromium. Usage: page_test.py RUNNER [INSTRUMENTED_RUNNER]"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

RUNNER = os.path.abspath(sys.argv.pop(1))
INSTRUMENTED = sys.argv.pop(1) if len(sys.argv) > 1 else None

# Appended to the page: runs an expression, and puts its value where --dump-dom shows it.
PROBE = """<script>
const press = (key) => document.body.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
const text = (selector) => [...document.querySelectorAll(selector)].map((element) => element.textContent);
document.documentElement.dataset.answer = JSON.stringify((() => { %s })());
</script>"""


class PageTest(unittest.TestCase):
    def ask(self, globs, script, runner=RUNNER):
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "page.html")
            subprocess.run([runner, *globs.split(), "--html", page], capture_output=True, timeout=60)
            self.assertNotRegex(page.read_text(), r"https?://")
            page.write_text(page.read_text() + PROBE % script)
            command = [shutil.which("chromium") or "chromium", "--headless", "--disable-gpu", "--no-first-run",
                       "--disable-background-networking", "--disable-component-update", "--disable-sync",
                       f"--user-data-dir={folder}/profile", "--dump-dom", page.as_uri()]
            if os.geteuid() == 0:
                command.insert(1, "--no-sandbox")
            dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
        return json.loads(html.unescape(re.search(r'data-answer="([^"]*)"', dom)[1]))

    def test_a_witness_is_drawn_and_can_be_stepped_through(self):
        seen = self.ask("good/two", """
            const seen = {lanes: text("th"), now: text("tr.now"), shapes: text("svg text"),
                          arrows: text("svg path.prev").length};
            press("Home"); press("ArrowRight");
            seen.second = text("#position")[0];
            seen.nodesThen = text("svg rect").length;
            const slider = document.getElementById("slider");
            slider.value = 5; slider.dispatchEvent(new Event("input"));
            seen.fifth = text("tr.now td")[0];
            return seen;""")
        self.assertEqual(len(seen["lanes"]), 3)
        self.assertIn("THE WITNESS", seen["now"][0])
        self.assertLessEqual({"node 2 · head", "node 1 · tail", "SIGNAL", "prev", "next"}, set(seen["shapes"]))
        self.assertEqual(seen["arrows"], 1)
        self.assertRegex(seen["second"], r"^step 2 of \d+$")
        self.assertEqual(seen["nodesThen"], 0)
        self.assertEqual(seen["fifth"], "5")

    @unittest.skipUnless(INSTRUMENTED, "aqs::instrument is not available")
    def test_the_source_follows_the_step_and_calls_unfold(self):
        seen = self.ask("deadlock/aqs_lock_order", """
            const seen = {file: text("#file")[0], last: text("#code li.now")[0], folded: text("tbody tr").length};
            press("Home");
            seen.first = text("#code li.now")[0];
            document.getElementById("unfold").click();
            seen.unfolded = text("tbody tr").length;
            return seen;""", INSTRUMENTED)
        self.assertEqual(seen["file"], "locks.cpp")
        self.assertIn("inner(second);thread 0thread 1", seen["last"])
        self.assertIn("std::jthread first(one)", seen["first"])
        self.assertGreater(seen["unfolded"], 4 * seen["folded"])

    def test_names_and_messages_stay_text(self):
        seen = self.ask("wrong/*", """
            return {name: text("option"), message: text("#message")[0],
                    steps: text("td").join(), images: text("img").length};""")
        self.assertEqual(seen["name"], ["wrong/<b>update</b>"])
        self.assertIn("</script><script>", seen["message"])
        self.assertIn("<img src=x", seen["steps"])
        self.assertEqual(seen["images"], 0)

    def test_each_search_that_fell_short_says_why_and_failures_come_first(self):
        seen = self.ask("bytes/passes good/two odd/second_fails odd/spin", """
            const list = document.getElementById("entry");
            return text("option").map((name, index) => {
              list.selectedIndex = index; list.dispatchEvent(new Event("change"));
              return [name, text("#verdict")[0], text("#message")[0]];
            });""")
        self.assertEqual([entry[:2] for entry in seen],
                         [["odd/second_fails (weak, exhaustive)", "assertion"], ["bytes/passes", "passed"],
                          ["odd/spin", "passed"], ["odd/second_fails (sequential, exhaustive)", "incomplete"]])
        self.assertEqual(seen[1][2], "é😀 \t\r\n ]]><!--&\"' \0\x1b \ufffe\uffff \ufffd")
        self.assertIn("spin loop", seen[2][2])


unittest.main()
