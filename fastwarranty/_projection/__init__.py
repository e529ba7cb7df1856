"""The engine: from units in force, a life and a cover to claims and money by date."""
