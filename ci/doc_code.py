"""Writes the code of the README and the manual into a folder. Usage: doc_code.py FOLDER"""

import re
import sys
from pathlib import Path

root = Path(__file__).resolve().parent.parent
folder = Path(sys.argv[1])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (root / page).read_text(), re.MULTILINE | re.DOTALL)


mailbox, use = blocks("README.md", "cpp")
(folder / "mailbox.cpp").write_text(mailbox)
(folder / "mailbox.txt").write_text(*blocks("README.md", "text"))
(folder / "model_in_googletest.cpp").write_text(*blocks("docs/ordinary.md", "cpp"))
(folder / "readme_use.cpp").write_text(use)

(generated,) = blocks("docs/generated.md", "cpp")
(folder / "generated.cpp").write_text(generated)

faulty, in_googletest = blocks("docs/tutorial.md", "cpp")
(mend,) = blocks("docs/tutorial.md", "diff")
removed, added = ("".join(line[1:] for line in mend.splitlines(True) if line[0] == sign) for sign in "-+")
assert removed in faulty, "the tutorial's diff does not fit its code"
mended = faulty.replace(removed, added)
(folder / "faulty.cpp").write_text(faulty)
(folder / "faulty.txt").write_text(blocks("docs/tutorial.md", "text")[0].replace("turnstile.cpp", "faulty.cpp"))
(folder / "mended.cpp").write_text(mended)
(folder / "in_googletest.cpp").write_text(mended + in_googletest)
