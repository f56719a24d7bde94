"""TOML as people write it, within limits that keep a hostile file from taking long."""

import re
import tomllib

from geobeta.base import InputError, shown

MAX_BYTES = 1_000_000
MAX_DEPTH = 16


def parse_toml(source: str) -> dict[str, object]:
    # TOML wants quotes around a key such as φ. They are put in, since anyone would leave them out.
    text_or_comment = r""""{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*"""
    bare = rf"({text_or_comment})|(?<![\w-])([^\W\d]\w*+)(?=[ \t]*[=.\]])"
    quoted = source
    if not source.isascii():
        quoted = re.sub(bare, lambda m: m[0] if m[1] or m[2].isascii() else f'"{m[2]}"', source)
    if re.search(rf"(?m)^[ \t\[]*+(?:[^\s.=#]++[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}", quoted):
        raise InputError(f"a key has more than {MAX_DEPTH} parts; shorten it")
    try:
        tables = tomllib.loads(quoted)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line ([0-9]+)", str(error))
        line = source.split("\n")[int(place[1]) - 1].strip() if place else ""
        cure = "Write text and expressions in straight quotes, decimals with a point, and each key once."
        raise InputError(f"is not valid TOML: {error}{f', in {shown(line)}' if line else ''}. {cure}") from None
    except (RecursionError, ValueError):
        raise InputError("holds lists nested too deeply or a number too long to read; simplify it") from None
    return shallow(tables)


def shallow(tables: dict[str, object]) -> dict[str, object]:
    level: list[dict | list] = [tables]
    for _ in range(MAX_DEPTH):
        items = (item for node in level for item in (node.values() if isinstance(node, dict) else node))
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(f"nests tables or lists more than {MAX_DEPTH} deep; simplify it")
    return tables
