"""Commitments placed in the market, and the model squared with the bill."""
