"""Which rhythm a record holds, where it is present, and a rough phase."""
