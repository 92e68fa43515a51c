"""Lengths of time."""

#: In hours, as all times in a log are.
DAY = 24
WEEK = 7 * DAY
FOUR_WEEKS = 4 * WEEK
YEAR = 365 * DAY

SECONDS_AN_HOUR = 3600
SECONDS_A_DAY = DAY * SECONDS_AN_HOUR
