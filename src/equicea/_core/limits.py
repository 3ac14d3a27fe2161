"""Limits on the size of an analysis, well above real use. They are checked before memory is allocated."""

DRAWS = 10_000_000
LABELS = 1_000  # on each axis
INTERVENTIONS = 5_000  # the policies of a package
CELLS = 1_000_000  # policies × groups × conditions
DRAWN_NUMBERS = 500_000_000  # draws × (outcome cells + inputs) held in memory, 8 bytes each
FORMULA_LENGTH = 4_000
FORMULA_DEPTH = 50
GRID_POINTS = 1_000_000  # thresholds × aversions × policies

ANALYSIS_BYTES = 10_000_000
TABLE_BYTES = 2_000_000_000  # a file of draws
PRIORS_BYTES = 100_000_000
UNPACKED_BYTES = 1_000_000_000  # a workbook is a zip archive
SHEET_CELLS = 20_000_000  # rows × columns up to a sheet's last filled cell, all of which are held in memory
PRIORS_ROWS = 100_000
COLUMNS = 16_384  # as in Excel
TABLE_NUMBERS = 200_000_000  # rows × columns of a file of draws
