"""The map from standard normals to random variables."""
