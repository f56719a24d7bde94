"""A saved result read back into the objects that it was written from."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geobeta import provenance
from geobeta.designing import Design
from geobeta.errors import InputError, PluginError, naming
from geobeta.frozen import freeze
from geobeta.result import Result
from geobeta.tables import Case, Table


def read_table(path: Path) -> Table:
    with naming(str(path)):
        data = provenance.read_saved(path, "saved result")
        try:
            cases = [_case(case) for case in data["cases"]]
            record = {key: value for key, value in data.items() if key not in ("format", "title", "cases")}
            return Table(cases, str(data["title"]), freeze(record))
        except (LookupError, TypeError, AttributeError, ValueError, OverflowError, PluginError) as error:
            raise InputError(f"is no saved result ({type(error).__name__}: {error}); make one with --out") from None


def _case(data: Mapping[str, Any]) -> Case:
    kind: Any = Design if "objective" in data else Case
    names = [item.name for item in dataclasses.fields(kind) if not item.name.startswith("_") and item.name != "data"]
    fields = {name: freeze(data[name]) for name in names}
    fields["data"] = freeze({key: value for key, value in data.items() if key not in names})
    for name in ("outputs", "margins"):
        fields[name] = freeze({key: math.nan if value is None else value for key, value in data[name].items()})
    return kind(**fields | {"results": tuple(map(_result, data["results"]))})


def _result(data: Mapping[str, Any]) -> Result:
    """Both beta and Pf are kept as they were written. JSON has no infinity, which is the beta of a certainty."""
    fields = {key: value for key, value in data.items() if key not in ("beta", "performance")}
    result = Result(**fields)
    vars(result).update({} if data["beta"] is None else {"beta": float(data["beta"])})
    return result
