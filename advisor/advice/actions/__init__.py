"""What to do about a commitment that is wasted. Each provider's rules are in a module of its own."""
