"""How a run uses its machine: cores, memory, signals and progress."""
