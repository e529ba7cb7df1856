"""What users ask for. Each product poses its question to the engine."""
