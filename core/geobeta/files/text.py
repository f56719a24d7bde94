"""Text files: read as editors really save them, and written whole or not at all."""

import codecs
import os
import uuid
from pathlib import Path

from geobeta.base import InputError, naming

_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}


def read_text(path: Path, limit: int, encoding: str | None = None, lenient: bool = False) -> str:
    with naming(str(path)):
        return decoded(read_bytes(path, limit), encoding, lenient)


def read_bytes(path: Path, limit: int) -> bytes:
    data = bytearray()
    try:
        with path.open("rb") as file:
            # In pieces, since read(limit) would reserve that much memory for the smallest file.
            while len(data) <= limit and (piece := file.read(2**20)):
                data += piece
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path", file=str(path)) from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit:,} bytes; shorten it", file=str(path))
    return bytes(data)


def decoded(data: bytes, encoding: str | None = None, lenient: bool = False) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with any line ends. A legacy code page is never guessed.

    If ``lenient``, a byte that is not UTF-8 becomes U+FFFD.
    """
    stated, encoding = encoding, next((k for k, marks in _MARKS.items() if data.startswith(marks)), encoding or "utf-8")
    if not stated and encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding, "replace" if lenient and not stated else "strict")
    except LookupError:
        raise InputError(f"{encoding} is unknown; give one such as cp1252 or cp1256", "encoding") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not valid {encoding.upper()}; save the file as UTF-8") from None
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: Path, data: bytes) -> None:
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        scratch.write_bytes(data)
        os.replace(scratch, path)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}); choose another place", file=str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)
