"""Many results together, as they are shown, saved and opened again."""

from geobeta.results.table import Case, Design, SweptCases, Table, case_of, notes, shown_rows
