"""From a problem's tables to a checked structure."""
