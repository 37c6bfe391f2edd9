"""The kinds of rhythm that are proposed, one in each file. `_rhythm/question.py` lists them."""
