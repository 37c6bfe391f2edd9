"""The comparison of methods, and the coupling function."""
