"""What a machine type costs and what is on sale for it: from files, plugins, the catalogue and the bill."""
