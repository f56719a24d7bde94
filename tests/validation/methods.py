"""Accuracy and interval coverage on the reference problems: `make validate`, or `methods.py SEEDS METHODS NAMES`."""

import sys
import time

import geobeta as gb
from reference import PROBLEMS


def main(seeds=10, methods="auto,importance,subset", *names):
    methods, seeds = methods.split(","), range(int(seeds))
    pooled = {method: [] for method in methods}
    slowest, nearest = 0.0, 0
    print(
        f"| Problem | Reference Pf | FORM error | {' | '.join(f'{m}: worst error, held' for m in methods)} | "
        "First call |"
    )
    print("|---" * (len(methods) + 4) + "|")
    for name in names or PROBLEMS:
        reference, start = PROBLEMS[name], time.perf_counter()
        problem = reference.problem()
        gb.analyze(problem, methods[0], throw=False)
        first = time.perf_counter() - start
        slowest = max(slowest, first)
        form = gb.analyze(problem, "form", throw=False)
        nearest += form.status == "ok" and abs(form.beta - reference.beta) < 0.01
        cells = [name, f"{reference.pf:.3g}", f"{form.pf / reference.pf - 1:+.0%}" if form.status == "ok" else "fails"]
        for method in methods:
            results = [gb.analyze(problem, method, seed=seed, throw=False) for seed in seeds]
            errors = [(result.pf or 0) / reference.pf - 1 for result in results]
            held = [bool(r.pf_interval) and r.pf_interval[0] <= reference.pf <= r.pf_interval[1] for r in results]
            pooled[method] += zip(errors, held, strict=True)
            cells.append(f"{max(errors, key=abs):+.1%}, {sum(held)}/{len(held)}")
        print(f"| {' | '.join(cells)} | {first:.1f} s |", flush=True)
    print(f"\nFORM reaches the nearest failure point on {nearest} of {len(names or PROBLEMS)}.")
    print(f"The slowest first call of {methods[0]}, with compilation, took {slowest:.1f} s.")
    coverage = {method: sum(held for _, held in rows) / len(rows) for method, rows in pooled.items()}
    worst = {method: max(abs(error) for error, _ in rows) for method, rows in pooled.items()}
    for method in methods:
        print(
            f"{method}: intervals hold the reference {coverage[method]:.1%} of the time; worst error "
            f"{worst[method]:.1%}."
        )
    return int(min(coverage.values()) < 0.9 or worst.get("auto", 0) > 0.1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
