"""Delimited text: its encoding, layout, header and rows."""
