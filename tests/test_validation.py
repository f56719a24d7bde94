"""The checks of `make validate` and `make breaks` can fail."""

import math

import pytest

import breaks
from tolerances import KNOWN, PAGE, Verdict, miss

ACADS = "Polyline: Giam and Donald 1989, 3a"


def test_a_tolerance_has_two_sides():
    missed = [bool(miss("any", difference, 0.01)) for difference in (-0.02, -0.005, 0.005, 0.02, math.nan)]
    assert missed == [True, False, False, True, True]


def test_a_known_difference_may_neither_grow_nor_go_unnoticed():
    assert [bool(miss(ACADS, difference, 0.1)) for difference in (-0.04, -0.031, 0)] == [True, False, True]


def test_a_miss_ends_a_script_with_its_name():
    verdict = Verdict()
    with pytest.raises(SystemExit, match=r"^0$"):
        verdict.exit()
    verdict.check("low", -0.02, 0.01)
    verdict.check("sound", 0, 0.01)
    with pytest.raises(SystemExit, match=r"low: -2.00%, but must be from -1.00% to \+1.00%$"):
        verdict.exit()


def test_every_known_difference_is_read():
    table = PAGE.partition("\n## Known differences\n")[2].partition("\n## ")[0]
    assert len(KNOWN) == table.count("\n| ") - 1


def test_every_plugin_has_breaks_whose_texts_are_still_there():
    """If a formula was rewritten, give its row in breaks.toml the new text, and run `make breaks ONLY=plugin`."""
    assert [str(item) for item in breaks.BREAKS if not item.applies] == []
    folders = {path.name for path in (breaks.ROOT / "plugins").glob("geobeta_*")}
    assert {f"geobeta_{item.plugin}" for item in breaks.BREAKS} == folders
    assert all(breaks.tests_of(plugin) for plugin in breaks.PLUGINS)
