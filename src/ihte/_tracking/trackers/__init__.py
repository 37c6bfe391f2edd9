"""The ways to find the cycles, one in each file. `_tracking/question.py` lists them."""
