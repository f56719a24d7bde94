import pytest

import geobeta as gb
from reference import LINEAR


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_from_windows_editors(study, encoding):
    text = LINEAR.replace("S = ", "φ = ").replace("* S", "* φ").replace("\n", "\r\n")
    loaded = gb.load(study(text.encode(encoding)))
    assert (loaded.title, loaded.problem.means) == ("Resistance and load", {"R": 4, "φ": 2})


def test_a_legacy_code_page_is_not_guessed(study):
    with pytest.raises(gb.InputError, match="UTF-8"):
        gb.load(study(("# 30°" + LINEAR).encode("cp1252")))
