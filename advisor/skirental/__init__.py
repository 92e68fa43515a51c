"""Multi-shop ski rental with machine-learned advice (Wang, Li and Wang, NeurIPS 2020), as pure maths."""
