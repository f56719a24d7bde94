"""The expressions of study files."""
