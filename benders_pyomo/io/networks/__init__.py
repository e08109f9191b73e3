"""Road networks: from a file or a graph to costs between snapped points, and back to a map."""
