"""What a row's label says of it: that it is one more of a series, or that it stands apart from the rest."""

import enum
import functools
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geobeta.files.tables import missing_values

# Without accents. They only add to the evidence of the numbers, so words that also describe a soil are not here.
_STATISTICS = """
    mean average avg median total totals subtotal sum min max minimum maximum count std stdev stddev stdevp sd s.d
    deviation variance variation cov c.o.v cv percentile fractile quartile characteristic σ μ
    mittelwert durchschnitt summe gesamt anzahl standardabweichung stabw variationskoeffizient charakteristischer
    moyenne mediane somme ecart caracteristique promedio media mediana suma soma somma totale desviacion desvio
    deviazione minimo maximo massimo gemiddelde gemiddeld totaal aantal standaardafwijking medelvarde gennemsnit
    gjennomsnitt middelverdi keskiarvo keskihajonta summa srednia odchylenie razem prumer atlag medie ortalama toplam
    sapma rata-rata jumlah среднее среднии итого всего сумма медиана мин макс минимум максимум отклонение середнє
    μεσος συνολο ממוצע میانگین متوسط المتوسط میانه جمع مجموع المجموع انحراف الانحراف حداقل حداکثر تعداد
"""
_UNSPACED = re.compile(
    "平均|均值|合计|合計|总计|标准差|標準差|標準偏差|最大|最小|中位|中央値|变异系数|変動係数|평균|합계|표준 ?편차"
)
_FILLERS = {"value", "values", "arithmetic", "standard", "dev", "grand", "overall", "of", "coefficient", "type"}
_WORD = re.compile(r"[^\W\d_]{3,}|[^\W\d_\x00-\u2e7f]{2}|%")
_DIGITS = re.compile(r"\d+")
_NUMBERED, _LETTERED = "0", "A"


class Look(enum.IntEnum):
    SAMPLE = 0
    """Its name or number is one of the series, as S7 after S6."""
    PLAIN = 1
    APART = 2
    """It lacks the label that the others have, or is the only one of its kind."""
    WORDED = 3
    """It has a word where the others have a number."""


class Label(NamedTuple):
    """A text that names a statistic. It is ``bare`` if it says nothing else, and no other row says the same."""

    text: str
    bare: bool


def looks(columns: Sequence[Sequence[object]], values: np.ndarray) -> np.ndarray:
    """The Look of each row, from the first column and from those that name or number the samples."""
    found, remarked, has_series = np.full(len(values), Look.SAMPLE), np.full(len(values), Look.PLAIN), False
    first = next(cells for cells in columns if any(cell != "" for cell in cells))
    for cells, numbers in zip(columns, values.T, strict=True):
        counts = is_counter(numbers)
        if cells is not first and not counts and (np.isfinite(numbers).any() or not any(cells)):
            continue
        shapes = _shapes(cells, numbers)
        names = [cell for cell, shape in zip(cells, shapes, strict=True) if shape == _NUMBERED]
        is_named = np.isfinite(numbers).sum() < len(names) / 2 and len(set(names)) >= 0.9 * len(names)
        is_series = (counts or is_named) and len(names) >= max(2, len(cells) / (4 if cells is first else 2))
        if is_series or cells is first:
            found = np.maximum(found, _oddness(shapes))
        elif not counts:  # Any other column of words counts for less, since it may hold remarks.
            remarked[(_oddness(shapes) >= Look.APART) & [shape != "" for shape in shapes]] = Look.APART
        if counts and is_series:
            found = np.maximum(found, np.where(_counting(numbers), Look.SAMPLE, Look.PLAIN))
        has_series |= is_series
    return found if has_series else np.maximum(found, remarked)


def statistic_labels(columns: Sequence[Sequence[object]], values: np.ndarray, look: np.ndarray) -> dict[int, Label]:
    """By row. A column that is full of a few such words holds cases, or kinds such as total and effective."""
    found: dict[int, Label] = {}
    for cells, numbers in zip(columns, values.T, strict=True):
        texts = {i: str(cells[i]) for i in np.flatnonzero(np.isnan(numbers)).tolist() if cells[i] != ""}
        named = {i: text for i, text in texts.items() if _names_statistic(_pattern(text))}
        counts = Counter(named.values())
        bare = {text for text, count in counts.items() if count == 1 and _words(text) <= _vocabulary() | _FILLERS}
        if cells is not columns[0] and len(set(texts.values())) < len(texts):
            bare.clear()  # The column holds grades, such as good, average and poor.
        for i, text in named.items():
            if look[i] >= Look.APART or len(named) < len(cells) / 2 or len(bare) > 3:
                found.setdefault(i, Label(text, text in bare))
    return found


def is_counter(numbers: np.ndarray) -> bool:
    return _counting(numbers).sum() >= max(3, 0.7 * np.isfinite(numbers).sum())


def _counting(numbers: np.ndarray) -> np.ndarray:
    """Where a whole number is one more than the one before it, or one less than the next."""
    places = np.flatnonzero(np.isfinite(numbers))
    steps = (np.diff(numbers[places].clip(-1e15, 1e15)) == 1) & (numbers[places[1:]] % 1 == 0)
    found = np.zeros(len(numbers), bool)
    found[places[1:][steps]] = found[places[:-1][steps]] = True
    return found


def _shapes(cells: Sequence[object], numbers: np.ndarray) -> list[str]:
    """Each cell's text; but one shape for all of a series such as 1, S2 and Boring 3, and one for single letters."""
    are_numbers = np.isfinite(numbers).tolist()
    texts = [
        _NUMBERED if is_number else _pattern(str(cell)) for cell, is_number in zip(cells, are_numbers, strict=True)
    ]
    numbered = {text: count for text, count in Counter(texts).items() if "0" in text}
    uses: Counter[str] = Counter()
    for text, count in numbered.items():
        uses.update(dict.fromkeys(_WORD.findall(text), count))
    in_runs = {text for text, following in itertools.pairwise(texts) if text == following}
    shapes = {text: _LETTERED for text in set(texts) if len(text) == 1 and "A" <= text <= "Z"}
    half = sum(numbered.values()) / 2
    usual = max(numbered, key=numbered.__getitem__, default="")
    for text in numbered:
        is_kin = text in in_runs or (text.startswith(usual) and "%" not in text)  # as S7 (retest) is of S6
        if all(uses[word] >= half for word in _WORD.findall(text)) or (is_kin and not _names_statistic(text)):
            shapes[text] = _NUMBERED
    return [shapes.get(text, text) for text in texts]


@functools.lru_cache(maxsize=1024)
def _pattern(text: str) -> str:
    if missing_values.is_marker(text):
        return ""
    return _NUMBERED if missing_values.fault_of(text) else _DIGITS.sub("0", text)


def _oddness(shapes: list[str]) -> np.ndarray:
    counts = Counter(shapes)
    series = max((_NUMBERED, _LETTERED), key=counts.__getitem__)
    if counts[series] >= max(2, (len(shapes) - counts[""]) / 4) and counts[""] <= 2 * counts[series]:
        odd = {shape: Look.WORDED for shape in counts if shape != series}
    else:
        lone = [shape for shape, count in counts.items() if count == 1 and shape != series]
        is_uniform = len(counts.keys() - {"", *lone}) <= 1 and max(counts.values()) >= 3
        odd = dict.fromkeys(lone if is_uniform else (), Look.APART)
    odd[""] = Look.APART if counts[""] < len(shapes) / 2 else Look.SAMPLE
    return np.array([odd.get(shape, Look.SAMPLE) for shape in shapes])


def _words(text: str) -> frozenset[str]:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ي", "ی").replace("ك", "ک"))
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return frozenset(re.findall(r"rata-rata|(?:\w\.)+\w\b|\w+", text))


@functools.cache
def _vocabulary() -> frozenset[str]:
    return _words(_STATISTICS)


@functools.lru_cache(maxsize=1024)
def _names_statistic(text: str) -> bool:
    is_label = len(text) <= 60 and not missing_values.is_formula(text)
    return is_label and bool(_words(text) & _vocabulary() or _UNSPACED.search(text))
