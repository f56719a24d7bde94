import pickle
import weakref

from geobeta.files.spool import Spool


def test_a_long_sequence_comes_back_whole_and_is_not_held():
    held = weakref.WeakValueDictionary()
    spool = Spool(held.setdefault(i, {i}) for i in range(10_000))
    assert len(held) == 2048 and list(spool) == [{i} for i in range(10_000)] == pickle.loads(pickle.dumps(spool))
    assert (spool[-1], spool[5000], spool[2047:2049]) == ({9999}, {5000}, ({2047}, {2048}))


def test_what_cannot_be_pickled_is_held():
    items = [(lambda: None) if i == 2500 else i for i in range(3000)]
    assert list(Spool(items)) == items
