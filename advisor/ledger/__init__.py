"""The past: what was paid, what is held, and whose it is. It reads, and never simulates."""
