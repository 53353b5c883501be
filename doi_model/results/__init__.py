"""What is reported: each effect by the model, the regression and the design, and why they differ."""
