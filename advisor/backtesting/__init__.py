"""Replay a log: our engine, the providers' rules, and the best schedule in hindsight."""
