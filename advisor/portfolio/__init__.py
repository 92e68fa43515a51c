"""What the commitments have saved and wasted, and whose that is."""
