"""Bills' rows and lists, to one typed record for each commitment."""
