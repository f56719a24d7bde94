"""Summary rows. The statistics of SU were worked out with Python's own `statistics` module, and rounded."""

import itertools

import numpy as np
import pytest

import geobeta as gb

SU = [42.1, 38.4, 40.9, 44.6, 39.2, 41.3]
ROWS = "".join(f"S{i},{su}\n" for i, su in enumerate(SU, 1))
SHEET = "sample,su\n" + ROWS
NUMBERED = SHEET.replace("S", "")
ALONE = "su\n" + "".join(f"{su}\n" for su in SU)
NAMED = "pit,su\nnorth,42.1\nsouth,38.4\neast,40.9\nwest,44.6\nmill,39.2\nford,41.3\n"
DEEP = "depth,su\n2.5,42.1\n3.1,38.4\n4.7,40.9\n5.2,44.6\n6.8,39.2\n8.1,41.3\n"
STATISTICS = "41.08 41.1 41.0833333333333 2.201 2.01 38.4 44.6 6 246.5 0.054 5.36 4.85 0.90"

SUMMARIES = {
    "mean": (SHEET + "Mean,41.08\n", [8]),
    "mean and spread": (SHEET + "Mean,41.08\nStd dev,2.20\n", [8, 9]),
    "stale": (SHEET + "Average:,40.2\n", [8]),
    "Persian": (SHEET + "میانگین,۴۱٫۰۸\nانحراف معیار,۲٫۲۰\n", [8, 9]),
    "whole number in Swahili": (SHEET + "Wastani,41\n", [8]),
    "of unrounded tests": (SHEET + "Wastani,41.06\n", [8]),
    "symbols": (SHEET + "x̄,41.1\ns,2.2\nn,6\n", [8, 9, 10]),
    "with a number in its label": (SHEET + "Wastani (n=6),41.1\n", [8]),
    "unknown statistic after": (SHEET + "Wastani,41.08\n5%,36.3\nXk,39.3\n", [8, 9, 10]),
    "unknown statistic before": (SHEET + "Xk,39.3\nWastani,41.08\n", [8, 9]),
    "unknown statistic after a gap": (SHEET + "\nXk,39.3\n", [9]),
    "a footer": (SHEET + "Job,20417\n", [8]),
    "no label": (SHEET + ",41.1\n", [8]),
    "no labels": (SHEET + ",41.08\n,2.20\n,38.4\n,44.6\n,6\n", [8, 9, 10, 11, 12]),
    "numbered on": (NUMBERED + "7,246.5\n", [8]),
    "numbered on, with a remark": (NUMBERED.replace("su", "su,note") + "7,41.1,mean\n", [8]),
    "among numbers": (NUMBERED + "Wastani,41.1\n", [8]),
    "one column": (ALONE + "41.08\n", [8]),
    "one column, total": (ALONE + "246.5\n", [8]),
    "one column, two rows": (ALONE + "41.1\n2.2\n", [8, 9]),
    "one column, after a gap": (ALONE + "\n41.1\n", [9]),
    "one column, above": ("su\n41.08\n2.20\n" + ALONE[3:], [2, 3]),
    "one column, label above": (ALONE + "Mean\n41.1\n", [8, 9]),
    "the only label": ("su,\n" + ALONE[3:] + "41.1,Wastani\n", [8]),
    "under a rule": (ALONE + "-----\n41.1\n", [9]),
    "above": ("sample,su\nWastani,41.1\n" + ROWS, [2]),
    "above and under": ("sample,su\nIdadi,6\n" + ROWS + "Wastani,41.1\n", [2, 9]),
    "among words": (NAMED + "Moyenne,41.1\n", [8]),
    "among words, unknown": (NAMED + "Wastani,41.08\n", [8]),
    "in a column of numbers": (DEEP + "Wastani,41.1\n", [8]),
    "of every column": (DEEP + "5.07,41.1\n", [8]),
    "of each group": (SHEET.replace("S4", "Wastani A,40.5\nS4") + "Wastani B,41.7\nJumla,41.1\n", [5, 9, 10]),
    "of each borehole": (SHEET + "Mean BH1,40.5\nMean BH2,41.7\n", [8, 9]),
    "side by side": (SHEET + "Mean,41.08,Std,2.20\n", [8]),
    "in the second column": ("hole,sample,su\n" + ROWS.replace("S", "BH1,S") + "BH1,Wastani,41.1\n", [8]),
    "decimal commas": ((SHEET + "Wastani,41.08\n").replace(",", ";").replace(".", ","), [8]),
    "spaces": ((SHEET + "Std dev,2.20\n").replace(",", " "), [8]),
    **{f"unknown label of {value}": (f"{SHEET}Jibu,{value}\n", [8]) for value in STATISTICS.split()},
}
SOUND = {
    "at the mean": SHEET + "S7,41.1\n",
    "at the mean, to more digits": SHEET + "S7,41.08\n",
    "at the mean, numbered": NUMBERED + "7,41.1\n",
    "at the mean, alone": ALONE + "41.1\n",
    "at the mean, among words": NAMED + "quay,41.1\n",
    "at the mean, of another hole": SHEET + "TP2-1,41.1\n",
    "at the mean, after a gap": SHEET + "\nS7,41.1\n",
    "at the mean, with a remark": SHEET + "S7 (retest),41.1\n",
    "at the maximum": ALONE + "44.6\n",
    "a retest": SHEET + "Retest,43.0\n",
    "no label": SHEET + ",39.9\n",
    "names like statistics": SHEET.replace("S", "MIN-") + "MIN-7,41.1\n",
    "a remark": SHEET.replace("su", "su,note") + "S7,43.0,average quality\n",
    "kinds": "stress,su\n"
    + "".join(f"{k},{su}\n" for k, su in zip(itertools.cycle(["total", "effective"]), [*SU, 41.1])),
    "a grade": "su,quality\n42.1,good\n38.4,poor\n40.9,good\n44.6,average\n39.2,poor\n41.3,good\n43,good\n",
    "doubling": "su\n25\n25\n50\n100\n200\n400\n800\n",
}


@pytest.mark.parametrize("case", SUMMARIES)
def test_summaries_are_left_out_and_named(study, case):
    text, rows = SUMMARIES[case]
    with pytest.warns(UserWarning, match="t.csv: taken for a summary"):
        columns, (warning,) = gb.read_columns(study(text, "t.csv"), ["su"])
    assert columns["su"].tolist() == SU
    assert warning.count("row ") == len(rows) and all(f"row {row}" in warning for row in rows)


@pytest.mark.parametrize("case", SOUND)
def test_tests_that_look_like_summaries_are_kept_in_silence(study, case):
    columns, warnings = gb.read_columns(study(SOUND[case], "t.csv"), ["su"])
    assert (len(columns["su"]), warnings) == (7, [])


@pytest.mark.parametrize("label", ["Total", "Jumla", ""])
def test_a_total_is_not_fitted(study, label):
    """fs = 0.5 + 0.02 c + 0.01 phi in every run."""
    runs = [(5, 30, 0.9), (12, 24, 0.98), (20, 35, 1.25), (8, 28, 0.94), (15, 21, 1.01)]
    text = "run,c,phi,fs\n" + "".join(f"{i},{c},{phi},{fs}\n" for i, (c, phi, fs) in enumerate(runs, 1))
    found = gb.fit(study(f"{text}{label},60,138,5.08\n", "t.csv"), "fs", throw=False)
    assert found.rows == 5 and found.predict({"c": 10, "phi": 10}) == pytest.approx(0.8)
    assert "summary" in found.warnings[0] and "row 7" in found.warnings[0]


def test_a_total_is_not_fitted_from_columns_either():
    found = gb.fit({"c": [5, 12, 20, 8, 45], "fs": [0.6, 0.74, 0.9, 0.66, 2.9]}, "fs", throw=False)
    assert found.rows == 4 and found.predict({"c": 0}) == pytest.approx(0.5)


@pytest.mark.parametrize("centres", [["9"], ["9", "10", "11"], ["centre"], ["mean"], [""], None])
@pytest.mark.parametrize("curvature", [0, 1e-4])
def test_the_centre_of_a_design_is_a_run(centres, curvature):
    signs = [*itertools.product((1, -1), repeat=3), *[(0, 0, 0)] * len(centres or "9")]
    c, phi, ru = (np.array([10.3, 31.7, 0.25]) + np.array(signs) * [2.1, 2.9, 0.05]).T
    table = {"c": c, "phi": phi, "ru": ru, "fs": c / 53 + phi / 31 - ru + curvature * phi**2}
    labels = {"run": [*"12345678", *centres]} if centres else {}
    found = gb.fit(labels | table, "fs", inputs=["c", "phi", "ru"], throw=False)
    assert (found.rows, found.warnings) == (len(signs), ())


def test_the_corner_of_a_grid_is_a_run():
    a, b, c = np.array(list(itertools.product((0, 5, 10, 15, 20), (-1, 0, 1), (0, 0.1, 0.2, 0.4)))).T
    found = gb.fit({"a": a, "b": b, "c": c, "y": a**2 + b**2 + c**2}, "y", throw=False)
    assert (found.rows, found.warnings) == (60, ())


def test_random_sound_samples_are_seldom_warned_of(study):
    """The last of each is the nearest to their mean, which is the worst case for a false alarm."""
    generator, alarms = np.random.default_rng(0), 0
    for k in range(150):
        values = generator.lognormal(3.5, 0.2, generator.integers(4, 12)).round(k % 2)
        values = values[np.argsort(-abs(values - values.mean()))]
        text = "sample,su\n" + "".join(f"S{i},{v}\n" for i, v in enumerate(values))
        text = text if k % 3 else "\n".join(["su", *map(str, values)])
        alarms += bool(gb.read_columns(study(text, "t.csv"), ["su"], throw=False)[1])
    assert alarms == 0
