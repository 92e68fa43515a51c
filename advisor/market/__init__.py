"""What can be bought and how it is billed: quotes, pools, offers, holdings and the one biller."""
