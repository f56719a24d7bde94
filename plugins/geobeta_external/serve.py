"""Runs a user's Python function in a process of its own, which can be stopped: ``python serve.py FILE FUNCTION``.

It answers each line of JSON with one. It imports nothing of geobeta, so that it starts quickly.
"""

import inspect
import json
import os
import runpy
import sys
import traceback
from collections.abc import Mapping
from typing import Any


def main() -> None:
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    path, name = sys.argv[1:]
    sys.path[0] = os.path.dirname(path)
    try:
        namespace = runpy.run_path(path)
        function = namespace[name] if name in namespace else sys.exit(f"it has no function {name}")
        parameters = inspect.signature(function).parameters.values()
        print(
            json.dumps(
                {
                    "inputs": [item.name for item in parameters if item.default is item.empty],
                    "optional": {item.name: item.default for item in parameters if type(item.default) in (int, float)},
                }
            ),
            file=answers,
        )
    except BaseException as error:
        print(json.dumps({"error": f"{type(error).__name__}: {error}"}), file=answers)
        return
    for line in requests:
        folder, log, values = json.loads(line)
        os.chdir(folder)
        with open(log, "w") as file:
            for stream in (1, 2):
                os.dup2(file.fileno(), stream)
        answer: Any = None
        try:
            result = function(**values)
            result = result if isinstance(result, Mapping) else {"result": result}
            if any(type(value).__name__.startswith("bool") for value in result.values()):
                raise TypeError("it must return numbers, such as a factor of safety, not true or false")
            answer = {str(key): float(value) for key, value in result.items()}
        except Exception:
            traceback.print_exc()
        sys.stdout.flush()
        os.chdir(sys.path[0])
        print(json.dumps(answer), file=answers)


if __name__ == "__main__":
    main()
