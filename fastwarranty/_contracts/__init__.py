"""Compensation contracts. Their public names are in fastwarranty.contracts."""
