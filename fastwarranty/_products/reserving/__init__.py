"""The reserve: its estimate on a date, its movement, and the checks that stand beside it."""
