"""Rows of a table, as Markdown or as a CSV file."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

Rows = Sequence[Mapping[str, object]]


def markdown_table(rows: Rows) -> str:
    """A Markdown table whose headings are the keys of the first row."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    cells = ((str(cell).replace("|", r"\|") for cell in line) for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def save_csv(rows: Rows, name: str, output_dir: str) -> None:
    """Write `name`.csv into `output_dir`. With no folder, write nothing."""
    if not output_dir:
        return
    Path(output_dir).mkdir(parents=True, exist_ok=True)
    with Path(output_dir, f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
