"""Flow by each method, calibrated against the well or a meter, and fused into one figure."""
