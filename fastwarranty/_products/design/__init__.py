"""What terms are worth, and the search for the best."""
