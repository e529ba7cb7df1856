"""Parts of a report that several commands share, with their options."""
