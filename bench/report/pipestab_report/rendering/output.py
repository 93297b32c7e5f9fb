"""Writing a report as HTML, figures and CSV, and as text for the terminal."""
import base64
import csv
import io
import re
import textwrap
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Union

from pipestab_results.folder import write_record, write_whole

from .names import name_of
from .page import Cell, Picture, Report, Table, show
from .plots import render_all

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5d9de }
.findings { background: #eef4fa; border-left: 4px solid #0072b2; padding: .8rem 1rem .8rem 2rem }
.findings li:first-child { font-weight: 600 }
nav a { margin-right: 1rem; white-space: nowrap }
figure { margin: 1.2rem 0; overflow-x: auto } img { max-width: 100% }
figcaption, summary { color: #4d5560; font-size: .92rem }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e3e6ea; text-align: left }
.number { text-align: right; white-space: nowrap }
"""


def numeric_columns(table: Table) -> list[bool]:
    return [
        any(not isinstance(row[i], str) for row in table.rows) for i in range(len(table.columns))
    ]


def for_reading(table: Table) -> Table:
    """A table's CSV may name a series as points.csv does. A reader gets the figures' name."""
    def heading(text: str) -> str:
        first, space, rest = text.partition(" ")
        return name_of(first) + space + rest

    rows: list[list[Cell]] = [
        [name_of(str(cell)) if column == "series" else cell
         for column, cell in zip(table.columns, row)]
        for row in table.rows
    ]
    return replace(table, columns=list(map(heading, table.columns)), rows=rows)


def table_html(table: Table) -> str:
    table = for_reading(table)
    classes = [' class="number"' if numeric else "" for numeric in numeric_columns(table)]
    head = "".join(f"<th{kind}>{escape(name)}</th>" for kind, name in zip(classes, table.columns))
    body = "".join(
        "<tr>"
        + "".join(f"<td{kind}>{escape(show(cell))}</td>" for kind, cell in zip(classes, row))
        + "</tr>\n"
        for row in table.rows
    )
    markup, caption = f"<table><tr>{head}</tr>\n{body}</table>", escape(table.caption)
    if table.folded:
        return f"<details><summary>{caption}</summary><figure>{markup}</figure></details>"
    return f"<figure><figcaption>{caption}</figcaption>{markup}</figure>"


def part_html(part: Union[str, Table, Picture]) -> str:
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    if isinstance(part, Table):
        return table_html(part)
    data, caption = base64.b64encode(part.png).decode(), escape(part.caption)
    return (
        f'<figure><img src="data:image/png;base64,{data}" alt="{escape(part.name)}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def findings_html(findings: list[str], kind: str) -> str:
    items = "".join(f"<li>{escape(finding)}</li>\n" for finding in findings)
    return f'<ul class="{kind}">\n{items}</ul>' if findings else ""


def report_html(report: Report) -> str:
    sections = list(
        enumerate(
            section
            for section in report.sections
            if section.parts or (report.opening and section.findings)
        )
    )
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(report.title)}</title><style>{STYLE}</style></head><body>",
            f"<h1>{escape(report.title)}</h1>",
            findings_html(report.opening or report.findings, "findings"),
            table_html(report.overview) if report.overview else "",
            "<nav>",
            *(f'<a href="#s{i}">{escape(section.title)}</a>' for i, section in sections),
            "</nav>",
            *(
                f'<h2 id="s{i}">{escape(section.title)}</h2>\n'
                + findings_html(section.findings if report.opening else [], "details")
                + "\n".join(map(part_html, section.parts))
                for i, section in sections
            ),
            "</body></html>\n",
        ]
    )


def as_text(cell: Cell) -> Cell:
    """A spreadsheet would take a text with such a start for a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]", cell) else cell


def table_csv(table: Table) -> str:
    text = io.StringIO()
    rows = [list(map(as_text, table.columns)), *(list(map(as_text, row)) for row in table.rows)]
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def file_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name)


def write_report(report: Report, folder: Path) -> Path:
    parts = [part for section in report.sections for part in section.parts]
    pictures = [part for part in parts if isinstance(part, Picture)]
    for picture, (png, pdf) in zip(pictures, render_all(pictures) if pictures else []):
        picture.png = png
        write_whole(folder / "figures" / f"{file_name(picture.name)}.png", png)
        write_whole(folder / "figures" / f"{file_name(picture.name)}.pdf", pdf)
    for table in report.tables:
        text = table_csv(table).encode(errors="replace")
        write_whole(folder / "tables" / f"{file_name(table.name)}.csv", text)
    figures = [figure for section in report.sections for figure in section.figures]
    summary = {"findings": figures, "text": report.findings, "opening": report.opening}
    write_record(folder / "summary.json", summary)
    write_whole(folder / "report.html", report_html(report).encode(errors="replace"))
    return folder / "report.html"


def print_table(table: Table) -> None:
    table = for_reading(table)
    lines = [table.columns, *([show(cell) for cell in row] for row in table.rows)]
    widths = [max(len(line[i]) for line in lines) for i in range(len(table.columns))]
    numeric = numeric_columns(table)
    print("\n" + textwrap.fill(table.caption, 100))
    for line in lines:
        print(
            "  "
            + "  ".join(
                text.rjust(width) if right else text.ljust(width)
                for text, width, right in zip(line, widths, numeric)
            ).rstrip()
        )


def print_summary(report: Report) -> None:
    for table in report.tables:
        if table.in_terminal:
            print_table(table)
    if report.overview:
        print_table(report.overview)
    print()
    for finding in report.opening or report.findings:
        print(textwrap.fill(finding, 100, initial_indent="* ", subsequent_indent="  "))
    print()
