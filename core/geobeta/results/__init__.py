"""Many results together, as they are shown, saved and opened again."""
