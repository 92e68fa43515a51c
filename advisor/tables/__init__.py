"""Any file as people save it, turned into a table. It knows nothing of bills."""
