"""Judges `geobeta reproduce --full`, which itself only reports: `papers.py [NAME ...]`.

A row must match its paper, unless papers.csv lists it. Then it must give a reason, and stay at the listed value: a text
exactly, and a number within the listed share of it, on both sides. Those values are our own earlier results. They show
that a known difference has not moved, not that it is right. The share is 1%, or 10% where an optimizer chose the wall,
but at most half the way to the published value.
"""

import csv
import json
import subprocess
import sys
from pathlib import Path

from tolerances import Verdict

with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
    PINS = {(pin["paper"], pin["item"]): pin for pin in csv.DictReader(file)}


def reproduced(*name):
    command = [sys.executable, "-m", "geobeta", "reproduce", *name, "--full", "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["rows"]


def judge(verdict, row, pin):
    name, computed = f"{row['paper']}, {row['item']}", row["computed"]
    if pin is None:
        if row["status"] != "matches":
            verdict.misses.append(f"{name}: is {computed}, but must match {row['published']}")
    elif row["status"] != "matches" and not row["note"]:
        verdict.misses.append(f"{name}: differs without a reason")
    elif pin["within"] and isinstance(computed, float):
        verdict.check(name, computed / float(pin["value"]) - 1, float(pin["within"]))
    elif str(computed) != pin["value"]:
        verdict.misses.append(f"{name}: is {computed}, but was {pin['value']}")


def main(*papers):
    verdict, rows = Verdict(), [row for name in papers for row in reproduced(name)] if papers else reproduced()
    print("| Paper | Item | Published | geobeta | Status |\n" + "|---" * 5 + "|")
    for row in rows:
        computed = f"{row['computed']:.4g}" if isinstance(row["computed"], float) else row["computed"]
        print(f"| {row['paper']} | {row['item']} | {row['published']} | {computed} | {row['status']} |")
        judge(verdict, row, PINS.get((row["paper"], row["item"])))
    lost = PINS.keys() - {(row["paper"], row["item"]) for row in rows}
    verdict.misses += [f"{paper}, {item}: is gone" for paper, item in sorted(lost) if paper in papers or not papers]
    verdict.exit()


if __name__ == "__main__":
    main(*sys.argv[1:])
