"""From each pool's past, through the predictors, to a sample of futures."""
