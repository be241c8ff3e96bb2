"""The text of a report as dloc writes it, cut at its headers. Most reports are one section."""

import csv
from typing import NamedTuple

_HEADER = b'\n"H",'


class HeadedLines(NamedTuple):
    """`labels` and `units` begin with the mark of their record, as each of the `lines` does."""

    position: int
    labels: list[str]
    units: list[str]
    lines: list[bytes]


def comments_in(report: bytes) -> list[str]:
    return [cells[1] for cells in csv.reader(report.partition(_HEADER)[0].decode().split("\n"))]


def headed_lines_in(report: bytes) -> list[HeadedLines]:
    _, *pieces = report.split(_HEADER)
    sections = []
    for position, (labels, rest) in enumerate(zip(pieces[::2], pieces[1::2], strict=False)):
        units, *lines = rest.split(b"\n")
        rows = [line for line in lines if line.startswith(b'"D"')]
        sections.append(HeadedLines(position, _header_cells(labels), _header_cells(units), rows))
    return sections


def _header_cells(text: bytes) -> list[str]:
    return ["H", *next(csv.reader([text.decode()]))]
