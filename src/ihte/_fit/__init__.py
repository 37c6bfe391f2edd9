"""Waveform, phase, baseline and amplitude, and the standard error."""
