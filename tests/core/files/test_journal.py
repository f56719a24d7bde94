import threading

from geobeta.files.journal import Journal


def kept(folder, key="k"):
    journal = Journal([folder], key)
    found = {label: journal.get(label) for label in journal.labels}
    journal.close(finished=False)
    return found


def test_damage_loses_only_the_lines_that_it_touches(tmp_path):
    journal, entries = Journal([tmp_path], "k"), {"a": [1.5], "b": {"φ": "\n\t"}, "c": 3}
    for item in entries.items():
        journal.put(*item)
    journal.put("d", object())
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    assert kept(tmp_path) == entries and kept(tmp_path, "other") == {}
    for i in range(len(whole)):
        path.write_bytes(whole[:i])
        assert kept(tmp_path) == dict(list(entries.items())[: whole[:i].count(b"\n")])
        path.write_bytes(whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :])
        assert kept(tmp_path).items() <= entries.items() and len(kept(tmp_path)) == 2 - (b"\n" in whole[:-1][i : i + 1])


def test_a_run_that_finishes_leaves_the_file_of_one_that_is_going_on(tmp_path):
    first, second = Journal([tmp_path], "k"), Journal([tmp_path], "k")
    first.put("a", 1), second.put("b", 2)
    assert kept(tmp_path) == {"a": 1, "b": 2}
    first.close(finished=True)
    second.put("c", 3)
    second.close(finished=False)
    assert kept(tmp_path) == {"b": 2, "c": 3}


def test_it_writes_where_it_can_and_not_after_a_signal(tmp_path):
    stopping, nowhere = threading.Event(), Journal([tmp_path / "missing"], "k")
    journal = Journal([tmp_path / "missing", tmp_path], "k", stopping)
    journal.put("a", 1), nowhere.put("a", 1)
    stopping.set()
    journal.put("b", 2)
    assert kept(tmp_path) == {"a": 1} and nowhere.trouble and not journal.trouble
