"""What each command does. Each module has a `run` that takes the parsed arguments."""
