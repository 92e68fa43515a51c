"""Episode by episode or the whole season, and at which store: the paper's own problem, on a viewing log."""
