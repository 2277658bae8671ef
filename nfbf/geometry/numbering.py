"""The order of a geometry table's rows, from the channel numbers in it."""

import re
from collections.abc import Sequence

import numpy as np

from .columns import Column


def numbers_in(cells: Sequence[str]) -> list[int] | None:
    """The numbers in cells such as 7, 7.0, CH07 or "Mic 7 (top)", if each has one.

    Of several numbers in a cell, as in "em32-07", it is the one that varies.
    """
    found = [re.findall(r"\d+", re.sub(r"(?<=\d)[.,]0*$", "", cell)) for cell in cells]
    if len({len(each) for each in found}) > 1:
        found = [each[:1] for each in found] if all(found) else []
    varying = [column for column in zip(*found, strict=True) if len(set(column)) > 1]
    if not varying or max(len(digits) for column in varying for digits in column) > 9:
        return None
    if len(varying) == 1:
        return [int(digits) for digits in varying[0]]
    banks = [tuple(map(int, row)) for row in zip(*varying, strict=True)]  # as in 2-07
    return [sorted(banks).index(each) + 1 for each in banks]


def _numbering(
    column: Column, cells: Sequence[str], lines: Sequence[int], noun: str
) -> list[int] | None:
    """A column's numbers. One that is headed as a numbering must be a whole one."""
    numbers = numbers_in(cells)
    if column.role == "label":  # names such as "top 1" and "front 1" number nothing
        alike = len({re.sub(r"\d+", "", cell).casefold() for cell in cells}) == 1
        if not numbers or not (alike or len(set(numbers)) == len(numbers)):
            return None
    elif numbers is None:
        has_one = [bool(re.search(r"\d", cell)) for cell in cells]
        if len(cells) / 2 < sum(has_one) < len(cells):
            raise ValueError(f"{noun} {lines[has_one.index(False)]} has no channel number.")
        return None
    for row, number in enumerate(numbers):
        first = numbers.index(number)
        if first < row:
            if len({re.sub(r"\d+", "", cell) for cell in cells}) > 1 and len({*cells}) == len(
                cells
            ):
                return None  # banks, such as A1 and B1
            raise ValueError(
                f"the number {number} is there twice, in {noun}s {lines[first]} and {lines[row]}."
            )
    return numbers


def channel_order(
    table: Sequence[tuple[Column, Sequence[str]]], lines: Sequence[int], noun: str = "line"
) -> list[int]:
    """The rows, from 0, in the order of their channels. `lines` are their places in the file."""
    as_listed = list(range(len(lines)))
    orders = [
        (column, np.argsort(numbers).tolist())
        for column, cells in table
        if column.is_numbering and (numbers := _numbering(column, cells, lines, noun))
    ]
    channels = [order for column, order in orders if column.role == "channel"]
    others = [order for column, order in orders if column.role != "channel"]
    # A column that only counts the rows cannot contradict one that is headed as the channel.
    if len(channels) == 1 and (channels == [as_listed] or others == [as_listed] * len(others)):
        return channels[0]
    for column, order in orders:
        if order != orders[0][1]:
            raise ValueError(
                f"the columns {orders[0][0].heading!r} and {column.heading!r} number the sensors "
                "differently. Remove one, or leave its name empty in --columns."
            )
    return orders[0][1] if orders else as_listed
