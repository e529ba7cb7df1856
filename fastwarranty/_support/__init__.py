"""Checks, errors, files, limits, threads and seeds, which every layer uses."""
