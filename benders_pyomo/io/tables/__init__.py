"""Planners' tables: from cells to a framed table, to a layout, to joins by label."""
