"""From a life distribution to terms and their value."""
