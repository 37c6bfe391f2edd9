"""The paper's iteration carried to the limit of rounding, for signals without noise."""
