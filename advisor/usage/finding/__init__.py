"""Which files to read: folders, manifests and overlaps."""
