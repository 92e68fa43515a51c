"""A bill's money by day, account, machine type and commitment, and the commitments that it shows."""
