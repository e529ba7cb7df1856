"""The report lag and the sale delay, and which units they leave at risk."""
