"""From the user's time stamps to the clock on which the search and the fit work."""
