"""From futures to purchases. Start at review.py."""
