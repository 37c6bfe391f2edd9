"""The steps in their order, for one channel, for several, and for the pieces of a long record."""
