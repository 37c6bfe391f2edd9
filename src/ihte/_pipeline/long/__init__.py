"""Long records: cut into overlapping pieces, demodulated side by side, and joined."""
