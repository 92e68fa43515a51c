"""The predictor contract, and forecasts in the form that the planner uses."""
