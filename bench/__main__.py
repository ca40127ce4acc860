"""Runs the benchmarks named on the command line, or all. Exits with 1 if a target is missed."""

import sys

from bench import deployments, engine, environments, flows, growth, index, logs, reports

BENCHMARKS = {
    "peers": engine.peers,
    "city": deployments.city,
    "downtown": flows.downtown,
    "many-stations": deployments.many_stations,
    "gymnasium": environments.vector_environments,
    "paths": engine.paths,
    "callbacks": engine.callbacks,
    "start-up": engine.start_up,
    "report": reports.report,
    "index": index.index_tables,
    "growth": growth.growth,
    "logs": logs.logs,
    "long-run": growth.long_run,  # minutes long, so only when named
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark {unknown.pop()!r}; there are {', '.join(BENCHMARKS)}")
    missed = False
    print("| work | measured | ratio | target |\n|---|---|---|---|")
    for name in names or list(BENCHMARKS)[:-1]:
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
