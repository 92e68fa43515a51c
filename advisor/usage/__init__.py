"""Tables to hourly demand, daily charges, and an account of all other rows and money."""
