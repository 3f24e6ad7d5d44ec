"""Time `wardrop.solve` from an instance in memory to its certified answer. Run in a case's folder: GAP [THREADS]."""

import pickle
import sys
import time

import numpy as np

import wardrop

REPEATS, REPEAT_SECONDS = 10, 3

gap, threads = float(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else None
wardrop.solve("grid")  # loads the kernels
unused = pickle.dumps(wardrop.load("net.tntp"))  # each run gets a copy that holds nothing from an earlier one
runs: list[float] = []
while len(runs) < REPEATS and sum(runs) < REPEAT_SECONDS:
    instance = pickle.loads(unused)
    began = time.perf_counter()
    solution = wardrop.solve(instance, gap=gap, threads=threads)
    runs.append(time.perf_counter() - began)
    if runs[-1] == min(runs):
        best = solution
if not best.ok:
    sys.exit(f"{best.status}: {best.faults}")
times, gaps = (best.history[name].to_numpy() for name in ("seconds", "relative_gap"))
np.savez("answer.npz", seconds=min(runs), flow=best.flow, times=times, gaps=gaps, proof=best.certificate_seconds)
