import copy
import math
import pickle

import numpy as np
import pytest

import geobeta as gb
from reference import LINEAR


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_tables_and_designs_can_be_copied(linear, study, copied):
    free = linear.replace({"k": {"design": [0.2, 2]}})
    tables = [
        gb.sweep(linear, "form", over={"k": np.linspace(0.5, 1, 200)}),
        gb.sweep(linear, "fosm", over={"k": [0.5, 1]}),
        gb.compare(linear, ["fosm", "form"]),
        gb.load(study(LINEAR + "[sweep]\nk = [0.5, 1]")).run("fosm"),
        gb.design(free, "-k", over={"design.beta": [math.sqrt(2)]}, check=False),
    ]
    for table in tables:
        other = copied(table)
        assert other.to_dict() == table.to_dict() and other["beta"].tolist() == table["beta"].tolist()
        assert gb.analyze(other.cases[-1].problem, "fosm").beta == pytest.approx(math.sqrt(2), abs=1e-3)
    assert copied(tables[-1].cases[0]) == tables[-1].cases[0]
