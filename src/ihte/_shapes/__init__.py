"""The cycles one by one: where each lies, and which of several waveforms it has."""
