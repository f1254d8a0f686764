"""Small tables of numbers, as editors and spreadsheets save them."""

from deghost_cli.tables.columns import Column, Table, read_table
from deghost_cli.tables.guns import read_guns
from deghost_cli.tables.signature import read_signature
from deghost_cli.tables.text import is_table
from deghost_cli.tables.units import require_metres

__all__ = [
    "Column",
    "Table",
    "is_table",
    "read_guns",
    "read_signature",
    "read_table",
    "require_metres",
]
