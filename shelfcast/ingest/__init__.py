"""The one reading layer for every input table."""

from shelfcast.ingest.encoding import decode_text
from shelfcast.ingest.ids import zero_padding_warnings
from shelfcast.ingest.options import ReadOptions, SalesRules, Source
from shelfcast.ingest.part import SalesPart
from shelfcast.ingest.records import InputRecord, Sales, Table
from shelfcast.ingest.sales import combine_sales, read_sales
from shelfcast.ingest.sales_columns import SALES
from shelfcast.ingest.sales_file import read_sales_parts
from shelfcast.ingest.summary import describe_sales
from shelfcast.ingest.table import empty_table, read_table

__all__ = [
    "SALES",
    "InputRecord",
    "ReadOptions",
    "Sales",
    "SalesPart",
    "SalesRules",
    "Source",
    "Table",
    "combine_sales",
    "decode_text",
    "describe_sales",
    "empty_table",
    "read_sales",
    "read_sales_parts",
    "read_table",
    "zero_padding_warnings",
]
