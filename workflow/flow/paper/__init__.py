"""The measurements behind the figures of the paper, and the verdicts on its claims."""
