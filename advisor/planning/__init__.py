"""Pools, the term rule, billing, and the choice among plans."""
