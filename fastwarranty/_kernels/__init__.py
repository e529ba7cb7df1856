"""Compiled loops over the C library. They trust their callers to have checked the values."""
