"""Lengths of time. The unit is the hour."""

DAY = 24
WEEK = 7 * DAY
FOUR_WEEKS = 4 * WEEK
YEAR = 365 * DAY

#: A file's dates are read as seconds since 1970. These convert between those and lengths of time.
MINUTE_SECONDS = 60
HOUR_SECONDS = 60 * MINUTE_SECONDS
DAY_SECONDS = DAY * HOUR_SECONDS
WEEK_SECONDS = WEEK * HOUR_SECONDS
