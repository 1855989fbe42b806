"""Delimited text and xlsx.

First a file becomes a `table`: `delimited` or `xlsx` gives its rows, `headers` finds where the data
start, and `filling` parses them, helped by `plain_lines` if the file is large. Then `reading`
chooses the layout: `wide`, `neurons_as_rows`, `long`, `spike_rows`, or one of the
`network_layouts`.
"""
