"""From a recording to its phase: conditioning, cycles, refinement and trust."""
