"""From each kind of file, and from DataFrames, to a `Table`. No layout is chosen here."""
