"""pipestab-report DIR: writes DIR/report.html, its figures and its tables, and prints a summary."""
import argparse
import sys
from pathlib import Path
from typing import Optional

from pipestab_results.folder import ResultsError, load_folder

from . import baseline, comparison, micro, side_by_side
from .rendering.output import print_summary, write_report
from .rendering.page import Report
from .rendering.plots import LAYOUT
from .sections import study


def build(path: Path) -> Report:
    if path.is_file():
        return micro.report(path)
    if not path.is_dir():
        raise ResultsError(f"{path}: no such folder")
    if (path / "micro.json").exists():
        return micro.report(path / "micro.json")
    folder = load_folder(path)
    return comparison.report(folder) if folder.kind == "comparison" else study.report(folder)


def check_free(out: Path) -> None:
    if (out / "study.json").exists() or (out / "micro.json").exists():
        raise ResultsError(f"{out} holds results, whose own report this would replace")


def build_several(paths: list[Path], out: Path) -> Report:
    check_free(out)
    folders = dict(zip(side_by_side.names_for(paths), map(load_folder, paths)))
    for name, folder in folders.items():
        if folder.kind != "study":
            raise ResultsError(f"{name} is a {folder.kind}; only studies go side by side")
    return side_by_side.report(folders)


def against_baseline(old: Path, new: Path, margin: float, out: Optional[Path]) -> int:
    report, is_worse = baseline.report(old, new, margin)
    if out:
        check_free(out)
        out.mkdir(parents=True, exist_ok=True)
        write_report(report, out)
    print_summary(report)
    return 1 if is_worse else 0


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="pipestab-report",
        description="Turn results into report.html, summary.json, figures/ and tables/*.csv.",
        epilog="Exit status: 0 done, 1 worse than the baseline, 2 bad or unlike results.",
    )
    parser.add_argument(
        "results",
        metavar="DIR",
        type=Path,
        nargs="+",
        help="the folder of a study, a comparison or the microbenchmarks; or several studies",
    )
    parser.add_argument("--out", type=Path, help="where to write the report (DIR, if there is one)")
    parser.add_argument(
        "--baseline", metavar="OLD", type=Path,
        help="say whether DIR is slower than OLD; both are studies, microbenchmarks or ratings",
    )
    parser.add_argument(
        "--margin", metavar="PERCENT", type=float, help="the slowdown that --baseline allows (5)"
    )
    parser.add_argument(
        "--figure-width", metavar="INCHES", type=float, default=LAYOUT.width,
        help="from 2.5 to 30; a journal's column has about 3.4 (%(default)s)",
    )
    parser.add_argument("--no-titles", action="store_true", help="leave them to the captions")
    arguments = parser.parse_args()
    if not 2.5 <= arguments.figure_width <= 30:
        parser.error("--figure-width needs from 2.5 to 30 inches")
    LAYOUT.width, LAYOUT.has_titles = arguments.figure_width, not arguments.no_titles
    paths, out = arguments.results, arguments.out
    margin = 5 if arguments.margin is None else arguments.margin
    if arguments.margin is not None and not (arguments.baseline and 0 <= margin < 1e6):
        parser.error("--margin needs --baseline, and a percentage that is not negative")
    if arguments.baseline and len(paths) > 1:
        parser.error("--baseline OLD is compared with one result")
    if len(paths) > 1 and not out:
        parser.error("several studies need --out, a folder for their common report")
    sys.stdout.reconfigure(errors="replace")  # type: ignore[attr-defined]
    try:
        if arguments.baseline:
            return against_baseline(arguments.baseline, paths[0], margin, out)
        own = paths[0] if paths[0].is_dir() else paths[0].parent
        if len(paths) == 1 and out and out.resolve() != own.resolve():
            check_free(out)
        report = build(paths[0]) if len(paths) == 1 else build_several(paths, out)
        (out or own).mkdir(parents=True, exist_ok=True)
        page = write_report(report, out or own)
    except (ResultsError, OSError) as error:
        print(f"pipestab-report: {error}", file=sys.stderr)
        return 2
    print_summary(report)
    print(f"Report: {page.resolve()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
