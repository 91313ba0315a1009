"""Lower bounds on the optimum. Each is proven, and rounded toward zero."""
