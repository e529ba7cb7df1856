"""Sizes beyond which work is refused at once, rather than exhausting memory."""

FILE_BYTES = 2**31
WORKBOOK_BYTES = 2**30  # once unzipped
SHEET_CELLS = 200_000_000
COLUMNS = 1_000_000
ROWS = 20_000_000
DRAWS = 10_000_000
CHAINS = 1024
RUNS = 100_000_000
UNITS = 10**12
LIFETIMES = 500_000_000
PERIODS = 10_000
FORECAST_CELLS = 200_000_000  # runs times periods
EFFECT_CELLS = 40_000_000  # cohorts times periods of age times parts
LINES, PARTS = 1000, 60
STUDY_FITS = 10_000_000
THREADS = 1024
PLANS = 64  # that are simulated together
