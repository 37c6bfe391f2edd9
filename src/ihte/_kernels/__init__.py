"""Compiled loops. Nothing here knows about phases or recordings."""
