"""A module for each command, which adds its options and fills a report."""
