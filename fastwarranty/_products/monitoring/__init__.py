"""Early warning: the batches, calendar periods and costs that are out of line."""
