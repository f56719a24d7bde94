"""Accuracy and interval coverage on the reference problems: `make validate`, or `methods.py SEEDS METHODS NAMES`."""

import math
import statistics
import sys
import time

import geobeta as gb
from reference import PROBLEMS
from tolerances import Verdict

COV = {"auto": 0.02, "importance": 0.01, "subset": 0.07}
"""The first two aim at this error. That of subset is about its error at a Pf of 1e-7. No seed may be four off."""
FORM_FAILS = {"noisy"}


def main(seeds=10, methods="auto,importance,subset", *names):
    methods, seeds = methods.split(","), range(int(seeds))
    pooled = {method: [] for method in methods}
    slowest, nearest, verdict = 0.0, 0, Verdict()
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
        reached = form.status == "ok" and abs(form.beta - reference.beta) < 0.01
        nearest += reached
        if not reached and not (name in FORM_FAILS and form.status == "failed"):
            verdict.misses.append(f"form: {name}: beta is {form.beta}, but must be {reference.beta}")
        cells = [name, f"{reference.pf:.3g}", f"{form.pf / reference.pf - 1:+.0%}" if form.status == "ok" else "fails"]
        for method in methods:
            results = [gb.analyze(problem, method, seed=seed, throw=False) for seed in seeds]
            errors = [(result.pf or 0) / reference.pf - 1 for result in results]
            held = [bool(r.pf_interval) and r.pf_interval[0] <= reference.pf <= r.pf_interval[1] for r in results]
            pooled[method] += zip(errors, held, strict=True)
            verdict.check(f"{method}, the worst seed: {name}", max(errors, key=abs), 4 * COV.get(method, 0.07))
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
        # Too wide an interval is wrong too. Each may be three standard errors off.
        errors = [error for error, _ in pooled[method]]
        three = 3 / math.sqrt(len(errors))
        verdict.check(f"{method}: coverage less 95%", coverage[method] - 0.95, three * math.sqrt(0.95 * 0.05))
        verdict.check(f"{method}: bias", statistics.fmean(errors), three * statistics.pstdev(errors))
    verdict.exit()


if __name__ == "__main__":
    main(*sys.argv[1:])
