"""Clocks and table rows for the benchmarks."""

import statistics
import subprocess
import sys
import time


def timed(function):
    start = time.perf_counter()
    value = function()
    return time.perf_counter() - start, value


def alternating(ours, peer, rounds=5, calls=(1, 1)):
    """Median seconds a call for each. They take turns, so that a busy machine slows both alike."""
    times = [], []
    for _ in range(rounds):
        for function, count, found in zip((ours, peer), calls, times, strict=True):
            found += [timed(function)[0] for _ in range(count)]
    return [statistics.median(found) for found in times]


def shown(seconds):
    if seconds is None:
        return "-"
    return (
        f"{seconds:,.3g} s"
        if seconds >= 1
        else f"{seconds * 1e3:.3g} ms"
        if seconds >= 1e-3
        else f"{seconds * 1e6:.3g} µs"
    )


def row(work, first, warm, peer, name, floor):
    ratio = peer / (warm or first)
    target = "-" if floor is None else f"{floor:g}×" + ("" if ratio >= floor else ", MISSED")
    ratio = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    print(
        f"| {work} | {shown(first)} | {shown(warm)} | {name} {shown(peer)} | {ratio}× as fast | {target} |", flush=True
    )


def note(work, figure, target, met, first=None, warm=None, peer="-"):
    print(
        f"| {work} | {shown(first)} | {shown(warm)} | {peer} | {figure} | {target}{'' if met else ', MISSED'} |",
        flush=True,
    )


def peak_gb(script):
    """The peak resident memory of a new process that runs the script (Linux)."""
    report = "\nprint([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])"
    output = subprocess.run([sys.executable, "-c", script + report], capture_output=True, text=True, check=True).stdout
    return int(output.split()[-1]) * 1024 / 1e9
