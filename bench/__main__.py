"""Runs the benchmarks named on the command line, or all. Exits with 1 if a target is missed."""

import sys

from bench import deployments, describe, engine, environments, flows, growth, index, logs, reports

BENCHMARKS = {
    "peers": engine.peers,
    "city": deployments.city,
    "flows": flows.beside_numba,
    "many-sites": flows.many_sites,
    "downtown": flows.downtown,
    "many-stations": deployments.many_stations,
    "gymnasium": environments.vector_environments,
    "paths": engine.paths,
    "callbacks": engine.callbacks,
    "start-up": engine.start_up,
    "report": reports.report,
    "index": index.index_tables,
    "describe": describe.describe,
    "growth": growth.growth,
    "deployment-growth": growth.deployment_growth,
    "logs": logs.logs,
    "long-run": growth.long_run,
    "ns-3": flows.beside_ns3,
}
ONLY_WHEN_NAMED = {"long-run", "ns-3"}  # one takes minutes, and the other needs libns3-dev


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark {unknown.pop()!r}; there are {', '.join(BENCHMARKS)}")
    missed = False
    print("| work | measured | ratio | target |\n|---|---|---|---|")
    for name in names or [name for name in BENCHMARKS if name not in ONLY_WHEN_NAMED]:
        for finding in BENCHMARKS[name]():
            ratio = "" if finding.ratio is None else f"{finding.ratio:,.2f}"
            target = f"at least {finding.at_least:,}" if finding.at_least else ""
            target += f"at most {finding.at_most}" if finding.at_most else ""
            target += ": MISSED" * finding.missed
            print(f"| {finding.work} | {finding.figures} | {ratio} | {target} |", flush=True)
            missed |= finding.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
