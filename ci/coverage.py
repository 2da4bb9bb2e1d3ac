"""Lists the lines of the library that no scenario runs, and fails if one is not in uncovered.txt.
Usage: coverage.py OBJECT_FOLDER"""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HEADERS = ROOT / "core/include/aqs"

counts = defaultdict(int)
for data in Path(sys.argv[1]).rglob("*.gcda"):
    report = json.loads(subprocess.run(["gcov", "--json-format", "--stdout", data], capture_output=True, check=True).stdout)
    for file in report["files"]:
        if Path(file["file"]).is_relative_to(HEADERS):
            for line in file["lines"]:
                counts[Path(file["file"]), line["line_number"]] += line["count"]

excused = {line for line in (ROOT / "ci/uncovered.txt").read_text().splitlines() if not line.startswith("#")}
missed = [f"{file.relative_to(HEADERS)}: {file.read_text().splitlines()[number - 1].strip()}"
          for (file, number), count in sorted(counts.items()) if count == 0]
print(f"{len(counts) - len(missed)} of {len(counts)} lines run under the model")
sys.exit("\n".join(f"never run: {line}" for line in missed if line not in excused) or (None if counts else "no data"))
