"""What an experiment found: its `summary` as a page, as Markdown and LaTeX, and as `text`."""
