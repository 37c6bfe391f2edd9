"""The report: how far a fit can be trusted, and the result in the user's units."""
