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


def _own_modules(path: str) -> list[str]:
    """The files of the modules that were imported from beside it."""
    names = sorted(name for name in sys.modules if name != "__main__")
    files = ((name.partition(".")[0], getattr(sys.modules[name], "__dict__", {}).get("__file__")) for name in names)
    return [file for top, file in files if file and file.startswith(os.path.join(os.path.dirname(path), top))]


def main() -> None:
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    path, name = sys.argv[1:]
    sys.path[0] = os.path.dirname(path)
    sys.dont_write_bytecode = True  # It would hide an edit made within the same second.
    try:
        namespace = runpy.run_path(path)
        function = namespace[name] if name in namespace else sys.exit(f"it has no function {name}")
        parameters = inspect.signature(function).parameters.values()
        inputs = [item.name for item in parameters if item.default is item.empty]
        optional = {item.name: item.default for item in parameters if type(item.default) in (int, float)}
        print(json.dumps({"inputs": inputs, "optional": optional, "modules": _own_modules(path)}), file=answers)
    except BaseException as error:
        print(json.dumps({"error": f"{type(error).__name__}: {error}"}), file=answers)
        return
    for line in requests:
        folder, log, values = json.loads(line)
        os.chdir(folder)
        with open(log, "w") as file:
            for stream in (1, 2):
                os.dup2(file.fileno(), stream)
        answer: dict[str, float] = {}
        try:
            result = function(**values)
            result = result if isinstance(result, Mapping) else {"result": result}
            if any(type(value).__name__.startswith("bool") for value in result.values()):
                raise TypeError("it must return numbers, such as a factor of safety, not true or false")
            answer = {str(key): float(value) for key, value in result.items()}
        except Exception:
            sys.stdout.flush()
            traceback.print_exc()
        sys.stdout.flush()
        os.chdir(sys.path[0])
        print(json.dumps(answer), file=answers)


if __name__ == "__main__":
    main()
