"""The one reading layer for every input table."""

from shelfcast.ingest.first import decode_text, empty_table, read_sales, read_table, zero_padding_warnings
from shelfcast.ingest.options import ReadOptions, SalesRules, Source
from shelfcast.ingest.records import InputRecord, Sales, Table
from shelfcast.ingest.sales_columns import SALES

__all__ = [
    "SALES",
    "InputRecord",
    "ReadOptions",
    "Sales",
    "SalesRules",
    "Source",
    "Table",
    "decode_text",
    "empty_table",
    "read_sales",
    "read_table",
    "zero_padding_warnings",
]
