"""Damaged studies, saved files, expressions and tables: each must be read, or refused with an InputError.

`fuzz.py SECONDS SEED`
"""

import json
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import geobeta as gb
from geobeta.files import toml
from geobeta.language import expressions
from mutations import ODD, example, load_whole, mutated, read_structure

seconds, seed = map(int, sys.argv[1:] or (120, 0))
generator, folder = random.Random(seed), Path(tempfile.mkdtemp())
STORED = Path(__file__).parents[1] / "compatibility" / "format_1"
STUDIES = ["slope", "slope_field", "staged_wall", "soil_nail_design", "anchored_wall", "portal_frame"]
TABLE = "title\nc (kPa);phi;fs\n" + "".join(f"{i};{i * i % 7},5;{1 + i / 9:.2f}\n".replace(".", ",") for i in range(9))


def scrambled(text, alphabet="[]{}=.,;\"'\n\t\r#-+e019 ()^*é۲\0\ufeff"):
    letters = list(text)
    for _ in range(generator.randint(1, 4)):
        start = generator.randrange(len(letters) + 1)
        letters[start : start + generator.choice([0, 1, 1, 5])] = generator.choices(
            alphabet, k=generator.choice([0, 1, 2])
        )
    return "".join(letters)


def written(name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def saved(name):
    return written(name, json.dumps(mutated(json.loads((STORED / name).read_text("utf-8")), generator, [*ODD, None])))


def whole():
    study = load_whole(
        mutated(example(generator.choice(["sliding_block", "proof_load", "block_weight"])), generator), folder
    )
    study.run("fosm")


def searched():
    """A whole search, within limits."""
    limits = {"entry": [15, 40], "exit": [-20, 8], "lowest": [-5, 2], "direction": "left"}
    tables = example("slope")
    tables["model"] = mutated(tables["model"] | {"limits": limits, "tension_crack": {"depth": 1}}, generator)
    load_whole(tables, folder)


TARGETS = [
    (30, lambda: read_structure(mutated(example(generator.choice(STUDIES)), generator))),
    (10, lambda: toml.parse_toml(scrambled(gb.lookup("example", generator.choice(STUDIES)).text))),
    (30, lambda: expressions.parse(scrambled("where(a > 1, min(b, 2)^-3, sind(c)) * (4e-2 - d)"), "g")),
    (10, lambda: gb.fit(written("t.csv", scrambled(TABLE)), "fs", throw=False)),
    (5, lambda: gb.read_columns(written("t.csv", scrambled(TABLE)), ["phi"])),
    (5, lambda: gb.Table.load(saved("run.json"))),
    (5, lambda: gb.Fit.load(saved("fit.json")).predict({"c": 1, "phi": 2})),
    (3, whole),
    (3, searched),
]
warnings.simplefilter("ignore")
crashes, end, count = {}, time.time() + seconds, 0
while time.time() < end:
    count += 1
    try:
        generator.choices([target for _, target in TARGETS], [weight for weight, _ in TARGETS])[0]()
    except gb.InputError:
        pass
    except Exception as error:
        frame = [item for item in traceback.extract_tb(error.__traceback__) if "site-packages" not in item.filename][-1]
        crashes.setdefault(f"{Path(frame.filename).name}:{frame.lineno} {type(error).__name__}", str(error)[:150])
print(f"{count:,} damaged inputs, {len(crashes)} kinds of crash.", *(f"{k}: {v}" for k, v in crashes.items()), sep="\n")
sys.exit(bool(crashes))
