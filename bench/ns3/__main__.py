"""Plays the reference cases through ns-3, and prints the results beside the stored ones."""

import argparse
import sys
from pathlib import Path
from statistics import fmean

from bench.ns3 import rates, simulator
from bench.ns3.cases import REFERENCES, Case, case_names, read_case, write_delays

_SAME_MS = 0.5  # files end on whole subframes of 1 ms, so less is rounding


def main() -> None:
    options = _read_options()
    cases = [read_case(name, options.files) for name in options.cases or case_names()]
    simulator.build()
    if options.rate_table:
        _compare_rates(cases[0], options.run)
        return
    folder = REFERENCES if options.overwrite else options.output
    folder.mkdir(parents=True, exist_ok=True)  # fail now rather than after the runs
    print("| case | files | mean delay, ms | stored | same delay | CPU ms per file |")
    print("|---|--:|--:|--:|--:|--:|", flush=True)
    for case in cases:
        run = simulator.play(case.downloads, case.radio, options.handsets, options.run)
        write_delays(case, run.delays_ms, folder)
        _compare_delays(case, run)
    print(f"The delays are in {folder}", file=sys.stderr)


def _read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.ns3", description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help=f"{', '.join(case_names())}; all by default")
    add("--files", type=_count, metavar="N", help="play only each case's first N files")
    add("--handsets", type=_count, default=24, metavar="N", help="in each cell (%(default)s)")
    add("--run", type=_count, default=1, metavar="N", help="ns-3's random run (%(default)s)")
    outcome = parser.add_mutually_exclusive_group().add_argument
    outcome("--output", type=Path, default=simulator.BUILD, metavar="DIR", help="(build/ns3)")
    outcome("--overwrite", action="store_true", help="replace the stored delays")
    outcome("--rate-table", action="store_true", help="measure the rate table instead")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(case_names()):
        parser.error(f"no case {min(unknown)!r}; there are {', '.join(case_names())}")
    if options.output.resolve() == REFERENCES.resolve():
        parser.error("--output names the references; to replace them, use --overwrite")
    if options.overwrite and options.files:
        parser.error("--overwrite with --files would drop the rest of the stored files")
    return options


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)


def _compare_delays(case: Case, run: simulator.Run) -> None:
    files = len(run.delays_ms)
    pairs = zip(run.delays_ms, case.delays_ms, strict=True)
    same = sum(abs(delay - stored) < _SAME_MS for delay, stored in pairs)
    print(
        f"| {case.name} | {files:,} | {fmean(run.delays_ms):.1f} | {fmean(case.delays_ms):.1f} "
        f"| {same / files:.0%} | {1e3 * run.cpu_seconds / files:.0f} |",
        flush=True,
    )
    if run.waited:
        print(f"{case.name}: {run.waited} waited for a handset; raise --handsets", file=sys.stderr)


def _compare_rates(case: Case, run_number: int) -> None:
    measured = rates.measure_rates(case.radio, run_number)
    print("| SNR, dB | bit/s/Hz | stored |\n|--:|--:|--:|")
    for snr_db, rate in zip(rates.SNRS_DB, measured, strict=True):
        print(f"| {snr_db:.1f} | {rate:.3f} | {rates.rate_at(case.rate_table, snr_db):.3f} |")
    print(f"\nrate_table = {rates.as_rate_table(measured)}")


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(str(error))
