"""Between two rhythms: synchronisation and coupling."""
