"""The one reader of tables, as laboratories keep them. It starts in ``reader``."""
