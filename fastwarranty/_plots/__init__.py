"""Pictures. Their public names are in fastwarranty.plots."""
