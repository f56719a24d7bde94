"""The XML parts inside an xlsx file, unpacked within limits: time and memory stay in proportion to the file's size."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from xml.parsers import expat

from geobeta.base import InputError

MAX_PARTS = 10_000
MAX_UNPACKED = 400_000_000
# Sheets of real cells unpack to under 25 times their size, and hold under two elements for each packed byte.
FREE_BYTES, BYTES_PER_BYTE = 30_000_000, 40
FREE_ELEMENTS, ELEMENTS_PER_BYTE = 300_000, 2
_CHUNK = 2**18
_LONGEST_TAG = 4 * _CHUNK
_DEEPEST = 64

Element = tuple[str, dict[str, str], str]
"""Its name without a prefix, its attributes and its text."""


@contextmanager
def undamaged() -> Iterator[None]:
    """Whatever the block finds missing or malformed in a workbook is bad input."""
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, LookupError, ValueError, RuntimeError) as error:
        message = f"is no readable xlsx workbook ({type(error).__name__}); save it again as .xlsx or CSV"
        raise InputError(message) from None


class Archive:
    def __init__(self, data: bytes) -> None:
        if data.count(b"PK\x01\x02") > MAX_PARTS:  # what each entry of a zip's directory starts with
            raise InputError(f"has more than the limit of {MAX_PARTS:,} parts; save the table alone, as .xlsx or CSV")
        self._zip, self._size = zipfile.ZipFile(io.BytesIO(data)), len(data)
        self._packed = self._unpacked = self._elements = 0

    def __contains__(self, part: str) -> bool:
        return part in self._zip.namelist()

    def admit(self, parts: Iterable[str]) -> None:
        """Count parts against the limits, before any is parsed. A part that is never read costs nothing."""
        entries = [self._zip.getinfo(part) for part in parts]
        # zipfile stops at the size that an entry states, so a false one gains nothing; but only for these two methods.
        if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
            raise zipfile.BadZipFile
        self._packed = min(self._size, self._packed + sum(entry.compress_size for entry in entries))
        self._unpacked += sum(entry.file_size for entry in entries)
        cure = "copy the table alone to a new workbook, or save it as CSV"
        if self._unpacked > (limit := min(MAX_UNPACKED, FREE_BYTES + BYTES_PER_BYTE * self._packed)):
            raise InputError(f"unpacks to more than the limit of {limit:,} bytes for a file of its size; {cure}")
        limit = FREE_ELEMENTS + ELEMENTS_PER_BYTE * self._packed
        for chunk in (chunk for entry in entries for chunk in self.chunks(entry.filename)):
            self._elements += chunk.count(b"<") - chunk.count(b"</")
            if self._elements > limit:
                raise InputError(f"unpacks to more than the limit of {limit:,} elements for a file of its size; {cure}")

    def chunks(self, part: str) -> Iterator[bytes]:
        with self._zip.open(part) as file:
            while chunk := file.read(_CHUNK):
                yield chunk

    def read(self, part: str) -> Iterator[Element]:
        self.admit([part])
        return self.elements(part)

    def elements(self, part: str, thinned: Callable[[bytes], bytes] = bytes) -> Iterator[Element]:
        """Those of an admitted part, each as it closes, so children come before their parent. No tree is built."""
        opened: list[dict[str, str]] = []
        closed: list[Element] = []
        text: list[str] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            opened.append(attributes)
            text.clear()

        def end(name: str) -> None:
            closed.append((name.rpartition(":")[2], opened.pop(), "".join(text)))
            text.clear()

        def doctype(*declaration: object) -> None:
            raise expat.ExpatError  # No workbook has one, and its entities could expand without end.

        parser, fed = expat.ParserCreate(), 0
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, doctype
        for chunk in map(thinned, self.chunks(part)):
            parser.Parse(chunk)
            fed += len(chunk)
            if len(opened) > _DEEPEST or fed - parser.CurrentByteIndex > _LONGEST_TAG:
                raise expat.ExpatError
            yield from closed
            closed.clear()
            del text[4:]  # Only text far longer than a cell's comes in so many pieces.
        parser.Parse(b"", True)
        yield from closed
