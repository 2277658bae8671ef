"""The tables' writers, under the name by which the notebooks know them."""

from .._tables import Rows, markdown_table, save_csv

__all__ = ["Rows", "markdown_table", "save_csv"]
