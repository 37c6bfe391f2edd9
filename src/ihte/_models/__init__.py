"""What a rhythm may look like, a warped template or a train of pulses, and how well it fits."""
