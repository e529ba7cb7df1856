"""From the files and frames that analysts have to data."""
