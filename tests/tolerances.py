"""How a difference from a reference is judged: on both sides, by its tolerance or by the pins of a known difference.

The known differences are the table of that name in docs/validation.md, so that none is allowed without its reason.
"""

import re
import sys
from pathlib import Path

PAGE = (Path(__file__).parents[1] / "docs" / "validation.md").read_text("utf-8")
ROW = re.compile(r"^\| (.+?) \| ([+−][\d.]+)% \| ± ([\d.]+) \| \w.+ \|$", re.MULTILINE)
KNOWN = {
    name: (float(percent.replace("−", "-")) / 100, float(points) / 100)
    for name, percent, points in ROW.findall(PAGE.partition("\n## Known differences\n")[2].partition("\n## ")[0])
}
"""For each check: the difference, and how far it may move."""


def miss(name, difference, within):
    """What is wrong with this relative difference, or None. One that is not a number is wrong."""
    expected, within = KNOWN.get(name, (0, within))
    if abs(difference - expected) <= within:
        return None
    return f"{name}: {difference:+.2%}, but must be from {expected - within:+.2%} to {expected + within:+.2%}"


def outside(value, low, high):
    """The relative difference from the nearest value of a published range."""
    return value / min(max(value, low), high) - 1


class Verdict:
    """The misses of one script, which prints all its figures before it fails."""

    def __init__(self):
        self.misses = []

    def check(self, name, difference, within):
        self.misses += filter(None, [miss(name, difference, within)])

    def exit(self):
        sys.exit("\n".join(["\nMissed:", *self.misses]) if self.misses else 0)
