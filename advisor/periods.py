"""Lengths of time, in hours."""

DAY = 24
WEEK = 7 * DAY
FOUR_WEEKS = 4 * WEEK
YEAR = 365 * DAY
