"""The commitments that a bill's rows name."""
