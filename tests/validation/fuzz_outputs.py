"""What solvers print, and damaged journals: the right number or none, and never a crash.

`fuzz_outputs.py SECONDS SEED`
"""

import math
import random
import sys
import tempfile
import time
from pathlib import Path

from geobeta.files.journal import Journal
from geobeta_external import readings

seconds, seed = map(int, sys.argv[1:] or (20, 0))
generator, folder = random.Random(seed), Path(tempfile.mkdtemp())
FS = readings.Reading(after="FS =")
NOISE = ["NDOFS = 4182", "dFS = 1e-3", "Required FS = 1.5", "φ = 30°", "", "12 iterations", "\x1b[1mdone\x1b[0m"]
NO_NUMBERS = ["********", "NaN", "-nan(ind)", "Infinity", "1.#INF00", "1,25", "n/a"]


def printed():
    """A number as C or Fortran would print it, and its value to the digits shown."""
    value = generator.uniform(-1, 1) * 10.0 ** generator.choice([0, 0, 1, 5, -7, 120, -120])
    text = format(value, generator.choice(["", ".3f", "+.6E", ".4g", "12.5e", ".1e"]))
    is_long = len(text.lower().partition("e")[2]) == 4 and "." in text
    return text.upper().replace("E", generator.choice(["E", "e", "D", "Q", *[""] * is_long])), float(text)


def output():
    text, value = printed() if generator.random() < 0.8 else (generator.choice(NO_NUMBERS), None)
    lines = [f"step {i}: FS = {printed()[0]}" for i in range(generator.randrange(3))]
    lines.append(
        generator.choice(["FS = ", "FS=", "  FS  =\t"]) + text + generator.choice(["", " ", ", done", " (ok)"])
    )
    for line in generator.sample(NOISE, 3):
        lines.insert(generator.randint(0, len(lines)), line)
    encoding = generator.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1253"])
    return generator.choice(["\n", "\r\n", "\r"]).join(lines).encode(encoding, "replace"), value


def damaged(data):
    data = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        start = generator.randrange(len(data) + 1)
        data[start : start + generator.choice([0, 1, 9])] = generator.choices(b"\0\t\n\xff-+.,eE019*# ", k=2)
    return bytes(data[: generator.choice([None, generator.randrange(len(data))])])


def read(data):
    try:
        return readings.read(data, FS).value
    except readings.Unreadable:
        return None


def whole_output():
    data, value = output()
    assert read(data) == value, data


def damaged_output():
    data = damaged(output()[0])
    assert math.isfinite(read(data) or 0), data


def damaged_journal():
    journal, entries = Journal([folder], "key"), {f"case {i}": [printed()[1], "φ\n"] for i in range(8)}
    for item in entries.items():
        journal.put(*item)
    journal.close(finished=False)
    (path,) = folder.iterdir()
    path.write_bytes(damaged(path.read_bytes()))
    journal = Journal([folder], "key")
    assert all(journal.get(label) == entries[label] for label in journal.labels), path.read_bytes()
    journal.close(finished=True)


end, count = time.time() + seconds, 0
while time.time() < end:
    count += 1
    generator.choices([whole_output, damaged_output, damaged_journal], [5, 5, 1])[0]()
print(f"{count:,} outputs and journals, none misread.")
