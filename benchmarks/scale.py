"""How the time and memory of `bitvar run` grow with the steps and with the nodes."""

import sys

from benchmarks.measuring import BITVAR, Cost, report, run_process


def run(nodes: int, steps: int, graph: str) -> Cost:
    keys = [f"nodes.count={nodes}", f"steps={steps}", f"scheme.graph={graph}"]
    return run_process(*BITVAR, "run", "field", *(f"--set={key}" for key in keys), "--json")


def main() -> int:
    short, long = (run(16, steps, "complete") for steps in (200_000, 2_000_000))
    times = f"{short.cpu_s:.1f} s to {long.cpu_s:.1f} s"
    sizes = f"{short.peak_mb:.0f} MB to {long.peak_mb:.0f} MB"
    met = [
        report("Ten times the steps, time", long.cpu_s / short.cpu_s, times, most=12),
        report("Ten times the steps, memory", long.peak_mb / short.peak_mb, sizes, most=1.2),
    ]
    for nodes, steps in ((500, 50_000), (1000, 20_000)):
        for graph in ("grid", "complete"):
            cost = run(nodes, steps, graph)
            label = f"{nodes} nodes, {steps:,} steps, {graph} graph, MB"
            met.append(report(label, cost.peak_mb, f"{cost.wall_s:.0f} s", most=2000))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
