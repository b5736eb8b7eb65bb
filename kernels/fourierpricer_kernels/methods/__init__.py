"""One module a method: from a tolerance to nodes and coefficients."""
