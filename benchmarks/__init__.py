"""Loss, speed and scale, measured beside other tools. `python -m benchmarks` runs them."""
