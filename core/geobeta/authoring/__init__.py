"""Starting a plugin, and testing it against the contract."""
