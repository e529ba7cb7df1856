"""From data to a life distribution: maximum likelihood and posteriors."""
