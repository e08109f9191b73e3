"""The `benders` command. It parses, calls and prints, and imports the rest only when run."""
