"""The CSV dialect of a run's tables: UTF-8, and text that a spreadsheet cannot take for a formula."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_RISKY_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def to_cell(value: Any) -> str:
    """Text that could be a formula gets an apostrophe in front, which `from_cell` takes off again."""
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return repr(round(float(value), 7))
    text = str(value)
    return f"'{text}" if text.startswith(_RISKY_STARTS) and not NUMBER.fullmatch(text) else text


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")


def to_lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([to_cell(value) for value in row] for row in rows)
    return text.getvalue()


def read_table(path: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the whole rows. A last row that a crash cut short is left out."""
    text = path.read_bytes().rstrip(b"\0").decode("utf-8-sig", errors="replace")
    rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row]
    if not rows:
        raise ValueError(f"{path.name} is empty")
    if "'" in text:
        rows = [[from_cell(cell) for cell in row] for row in rows]
    header, body = rows[0], rows[1:]
    if body and (not text.endswith("\n") or len(body[-1]) < len(header)):
        body.pop()
    if any(len(row) != len(header) for row in body):
        raise ValueError(f"{path.name} has rows that do not fit its header")
    return header, body
