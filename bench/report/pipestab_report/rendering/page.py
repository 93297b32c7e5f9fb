"""What a report is made of. All of it is plain text until output.py escapes it."""
import math
from dataclasses import dataclass, field
from typing import Any, Optional, Union

from pipestab_results.folder import Record

Cell = Union[str, int, float]


@dataclass
class Table:
    name: str
    columns: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    in_terminal: bool = False
    folded: bool = False


@dataclass
class Picture:
    name: str
    figure: Any  # matplotlib's
    caption: str
    png: bytes = b""  # once the report is written


@dataclass
class Section:
    title: str
    parts: list[Union[str, Table, Picture]] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    figures: list[Record] = field(default_factory=list)  # for summary.json


@dataclass
class Report:
    title: str
    sections: list[Section]
    # If there is an opening, the sections' findings stand under their own titles and not on top.
    opening: list[str] = field(default_factory=list)
    overview: Optional[Table] = None

    @property
    def findings(self) -> list[str]:
        return [finding for section in self.sections for finding in section.findings]

    @property
    def tables(self) -> list[Table]:
        return [
            part for section in self.sections for part in section.parts if isinstance(part, Table)
        ]


def show(cell: Cell) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if math.isnan(cell):
        return "-"
    if cell != 0 and not 1e-3 <= abs(cell) < 1e6:
        return f"{cell:.1e}"
    return f"{cell:.0f}" if abs(cell) >= 100 else f"{cell:#.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def labelled(sentence: str, labels: list[str]) -> str:
    return f"{sentence} ({', '.join(labels)})." if labels else f"{sentence}."
