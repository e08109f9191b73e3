"""The formats in which benchmark instances are published."""
