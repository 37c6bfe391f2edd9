"""Preparing a record: its samples checked, its clock, its faults and its resolutions."""
