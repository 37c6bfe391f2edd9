"""The phase in real time, from past samples alone."""
