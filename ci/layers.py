"""Fails if a source of the checker includes from a layer that is not below its own."""

import re
import sys
from pathlib import Path

SOURCES = Path(__file__).resolve().parent.parent / "models/src"
BELOW = {
    "common": set[str](),
    "memory": {"common"},
    "image": {"common"},
    "machine": {"common", "image", "memory"},
    "runtime": {"common", "image", "memory", "machine"},
    "instrument": {"common", "image", "memory", "machine", "runtime"},
    "search": {"common", "memory", "machine"},
    "report": {"common", "image", "memory", "machine"},
    "generated": {"common", "machine", "search"},
}


def faults_in(source: Path) -> list[str]:
    own = source.relative_to(SOURCES).parts[0]
    layers = re.findall(r'^#include "([^"/]+)/', source.read_text(), re.MULTILINE)
    return [f"{source} includes from {layer}/" for layer in layers
            if layer not in BELOW[own] | {own} and (layer == ".." or not (source.parent / layer).is_dir())]


if __name__ == "__main__":
    sources = sorted(SOURCES.glob("*/**/*.[ch]pp"))
    sys.exit("\n".join(fault for source in sources for fault in faults_in(source)) or None)
