"""Effects on the rate and the cost of claims, as a latent Gaussian field on cells."""
