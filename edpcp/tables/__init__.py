"""Reads and writes tables as plain cells under a header: CSV, TSV, workbooks and DataFrames.

This package does not know what the columns mean. A caller passes a `Score`, which counts the headers that it knows in a
row. The header row, the separator and the sheet are those that score highest.
"""

from edpcp.support.text import text_of, unguarded
from edpcp.tables.sources import read_table
from edpcp.tables.table import Borrowed, Row, Score, Table, formula_fault, reference
from edpcp.tables.workbook import Workbook, read_workbook, split_sheet
from edpcp.tables.writing import write_table

__all__ = [
    "Borrowed",
    "Row",
    "Score",
    "Table",
    "Workbook",
    "formula_fault",
    "read_table",
    "read_workbook",
    "reference",
    "split_sheet",
    "text_of",
    "unguarded",
    "write_table",
]
