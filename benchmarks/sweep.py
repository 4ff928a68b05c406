"""A sweep of the paper's first model against statsmodels, and two workers against one.

Both sides are whole processes. Ours also writes its journal, tables and report.
"""

import sys
import tempfile

from benchmarks.measuring import BITVAR, report, run_process

RUNS, STEPS = 1000, 2000
PEER = f"""
import numpy as np
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.var_model import VARProcess
coefs = np.array([[[0.25, 1.0], [0.0, -0.2]]])
process = VARProcess(coefs, None, np.eye(2))
fits = (VAR(process.simulate_var({STEPS})).fit(1, trend="n") for _ in range({RUNS}))
print(np.mean([(fit.coefs - coefs) ** 2 for fit in fits]))
"""


def sweep_s(runs: int, jobs: int) -> float:
    keys = [f"--set=steps={STEPS}", f"--set=sweep.runs={runs}"]
    with tempfile.TemporaryDirectory() as folder:
        return run_process(
            *BITVAR, "sweep", "quickstart", *keys, "--jobs", jobs, "--out", folder
        ).wall_s


def main() -> int:
    ours_s = min(sweep_s(RUNS, 1) for _ in range(2))
    peer_s = min(run_process(sys.executable, "-c", PEER).wall_s for _ in range(2))
    one_s, two_s = sweep_s(10 * RUNS, 1), sweep_s(10 * RUNS, 2)
    against_peer = f"{ours_s:.2f} s against {peer_s:.2f} s"
    against_one = f"{two_s:.1f} s against {one_s:.1f} s"
    met = [
        report("Sweep, times as fast as statsmodels", peer_s / ours_s, against_peer, least=2),
        report("Sweep, two workers times as fast as one", one_s / two_s, against_one, least=1.7),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
