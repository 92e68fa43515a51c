"""What can be bought and how it is billed: pools, offers, holdings and the one biller."""
