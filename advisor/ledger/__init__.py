"""The past as the bill states it: what was paid, and whose it is. It never simulates."""
