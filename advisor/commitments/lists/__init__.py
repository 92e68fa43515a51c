"""Lists of commitments held: a provider's own, or a table."""
