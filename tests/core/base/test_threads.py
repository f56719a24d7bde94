import itertools
import time

import geobeta as gb


def test_results_keep_their_order_when_later_items_end_sooner():
    def slow(item):
        time.sleep(0.002 * (9 - item))
        return item**2

    assert list(gb.in_order(slow, range(9), workers=4)) == [0, 1, 4, 9, 16, 25, 36, 49, 64]


def test_a_reader_that_stops_early_stops_the_work():
    started = []
    results = gb.in_order(started.append, itertools.count(), workers=2)
    assert list(itertools.islice(results, 3)) == [None] * 3
    results.close()
    assert 3 <= len(started) <= 7
