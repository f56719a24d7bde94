import pytest

import geobeta as gb
from reference import LINEAR, strict, warned


def test_compare_survives_a_method_that_raises(linear):
    table = gb.compare(linear, [gb.Method("bad", lambda problem: 1 / 0), "fosm", "monte_carlo"])
    assert (table["bad"].status, table["fosm"].disagrees, table["fosm"].reference) == ("failed", False, "monte_carlo")
    wrong = gb.compare(
        linear, [gb.Method("wrong", lambda problem: gb.Result(beta=3, approximation=True)), "monte_carlo"]
    )
    assert wrong["wrong"].disagrees and warned(wrong["wrong"], "disagrees")


def test_compare_flags_and_keeps_going(cli, study):
    path = study(LINEAR.replace("R - k * S", "3 - (R - 4) * (S - 2)"))
    status, out, _ = cli("compare", path, "--methods", "fosm,form,auto", "--json")
    fosm, form, auto = strict(out)["cases"][0]["results"]
    assert (status, fosm["status"], form["reference"], auto["error"]) == (0, "failed", "auto", 0)
    assert form["error"] == pytest.approx(0.00715 / 0.00982 - 1, abs=0.05)
    assert cli("compare", path, "--methods", "fosm")[0] == 1
