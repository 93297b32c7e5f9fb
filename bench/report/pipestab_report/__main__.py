"""pipestab-report DIR: writes DIR/report.html, its figures and its tables, and prints a summary."""
import argparse
import sys
from pathlib import Path

from . import comparison, micro, study
from .output import print_summary, write_report
from .page import Report
from .results import ResultsError, load_folder


def build(path: Path) -> Report:
    if path.is_file():
        return micro.report(path)
    if not path.is_dir():
        raise ResultsError(f"{path}: no such folder")
    if (path / "micro.json").exists():
        return micro.report(path / "micro.json")
    folder = load_folder(path)
    return comparison.report(folder) if folder.kind == "comparison" else study.report(folder)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="pipestab-report",
        description="Turn results into report.html, figures/*.png and tables/*.csv.",
    )
    parser.add_argument(
        "results",
        metavar="DIR",
        type=Path,
        help="the folder of a study, a comparison or the microbenchmarks",
    )
    path = parser.parse_args().results
    try:
        report = build(path)
        page = write_report(report, path if path.is_dir() else path.parent)
    except (ResultsError, OSError) as error:
        print(f"pipestab-report: {error}", file=sys.stderr)
        return 2
    print_summary(report)
    print(f"Report: {page.resolve()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
