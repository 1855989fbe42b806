"""Neurodata Without Borders: `reading` chooses among a file's `contents`, and adds `behavior`."""
