"""All that a plugin's author must know: the hooks, and the records that they return."""
