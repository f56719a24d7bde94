"""Finding a number in what a program printed. Where it cannot be told for sure, there is none, or a doubt."""

import codecs
import locale
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import geobeta as gb

_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))"
    # Fortran drops the letter from an exponent of three digits.
    r"(?:(?:[eEdDqQ]| [eEdD](?=[-+])|(?<=\.[0-9])(?=[-+][0-9]{3}$)|(?<=[0-9]{2})(?=[-+][0-9]{3}$))"
    r"(?P<exponent>[-+]?[0-9]+))?"
)
_NUMBER_AND_TAIL = (
    r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eEdDqQ]| [eEdD](?=[-+]))[-+]?[0-9]+)?"
    r"(?:[-+.,:/'^][0-9]+|[#*?]\S*|[eE][-+]?(?!\w)| ?[x×*] ?10\S*)*"
)
"""What clings to a number is taken in too, so that 1,25 and 1.#INF are refused and not cut off."""
_LETTER = re.compile(r"[0-9A-Za-z_À-ῼ]")
"""Of the scripts that put spaces between words."""
_NO_RESULT = re.compile(r"(?i)\b(required|target|allowable|acceptable|permissible|initial|delta|tolerance)\W*$")
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_CODE_PAGES = ("cp1252", "cp850", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp932", "gbk")
_AGREE = 0.01
"""Numbers this near each other, such as the last iteration and the result, leave no doubt."""


class Reading(NamedTuple):
    after: Annotated[str | None, gb.Input(meaning='the text that the number follows, such as "FS ="')] = None
    pattern: Annotated[str | None, gb.Input(meaning="or a regular expression with the number as its one group")] = None
    file: Annotated[str, gb.Input(meaning="in the run's folder; by default the standard output")] = ""


class Found(NamedTuple):
    """A number ``is_makeshift`` if only a longer word than its label stood before it, or a word such as "required"."""

    value: float
    doubt: str = ""
    is_makeshift: bool = False


class Unreadable(Exception):
    """Its message is what stood in place of a number."""


def check(reading: Reading, key: str) -> None:
    if bool(reading.after and reading.after.strip()) == bool(reading.pattern):
        raise gb.InputError('needs either after = "FS =" or a pattern', key)
    if Path(reading.file).is_absolute() or ".." in Path(reading.file).parts:
        raise gb.InputError("must be within the run's folder, or runs would read each other's results", f"{key}.file")
    try:
        groups = _pattern(reading).groups
    except re.error as error:
        raise gb.InputError(f"is no valid regular expression ({error}); correct it", f"{key}.pattern") from None
    if groups != 1:
        raise gb.InputError("needs exactly one group in brackets, around the number", f"{key}.pattern")


def _pattern(reading: Reading) -> re.Pattern[str]:
    label = r"\s*".join(map(re.escape, (reading.after or "").replace("−", "-").split()))
    # After a blank, a count that starts the next line, as in "12 iterations", is not the number.
    after = rf"{label}(?:[ \t:=]*(?=\s*\n\s*[0-9]+ +[^\W\d])|[\s:=]*)({_NUMBER_AND_TAIL}|\S*)"
    return re.compile(reading.pattern or after, re.MULTILINE)


def texts(data: bytes) -> Iterator[str]:
    """What the bytes may say, the likeliest first: the one text if they are Unicode, or else one for each code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif data.decode("utf-8", "ignore").encode() == data:
        encodings = ["utf-8-sig"]
    else:
        encodings = [name for name in (locale.getencoding(), *_CODE_PAGES) if codecs.lookup(name).name != "utf-8"]
        encodings.append("utf-8")
    if b"\0" in data[:200] and not encodings[0].startswith(("utf-16", "utf-32")):
        encodings += ["utf-16-le", "utf-16-be"]
    for encoding in encodings:
        yield _COLOUR.sub("", data.decode(encoding, "replace")).replace("\r\n", "\n").replace("\r", "\n")


def read(data: bytes, reading: Reading) -> Found:
    """The last match, since programs print their iterations first."""
    pattern = _pattern(reading)
    for text in texts(data):
        if matches := list(pattern.finditer(text.replace("−", "-") if reading.after else text)):
            return _labelled(matches) if reading.after else Found(_number(matches[-1][1] or ""))
    raise Unreadable("no match")


def _number(written: str) -> float:
    match = _NUMBER.fullmatch(written.strip())
    if not match or not math.isfinite(value := float(f"{match['digits']}e{match['exponent'] or 0}")):
        raise Unreadable(repr(written[:40]))
    return value


def _labelled(matches: list[re.Match[str]]) -> Found:
    whole = [match for match in matches if not _is_within_a_word(match)]
    if meant := [match for match in whole if not _NO_RESULT.search(_lead(match))]:
        later = [match for match in whole if match.start() > meant[-1].start()]
        return Found(_number(meant[-1][1]), _rivalry(meant[-1], [*meant, *later]))
    # After a longer word, a whole number is a count, as in NDOFS = 4182.
    if near := whole or [match for match in matches if not match[1].isdigit()]:
        doubt = f"was found only in {_quoted(near[-1])}; if that is what is meant, give all its words as after"
        return Found(_number(near[-1][1]), doubt, is_makeshift=True)
    raise Unreadable(f"only {_quoted(matches[-1])}")


def _is_within_a_word(match: re.Match[str]) -> bool:
    seams = (match.start(), match.start(1))
    return any(at and len(_LETTER.findall(match.string, at - 1, at + 1)) == 2 for at in seams)


def _lead(match: re.Match[str]) -> str:
    """What stands before it on its line."""
    return match.string[max(0, match.start() - 60) : match.start()].rpartition("\n")[2]


def _quoted(match: re.Match[str]) -> str:
    return repr(" ".join((_lead(match) + match[0]).split())[:100])


def _rivalry(last: re.Match[str], matches: list[re.Match[str]]) -> str:
    """Lines in other words than the last may be other quantities, as with "Bishop FS =" and "Janbu FS ="."""
    by_words = {tuple(re.findall(r"[^\W\d]{2,}", _lead(match))): match for match in matches}
    if by_words.get(()) is last:
        return ""
    for other in by_words.values():
        if _NUMBER.fullmatch(other[1]) and not math.isclose(_number(other[1]), _number(last[1]), rel_tol=_AGREE):
            return f"was read from {_quoted(last)}, but {_quoted(other)} matches too; lengthen after to tell them apart"
    return ""
