"""Other programs' files as recordings, connectivities and circuits.

Start at `importing`, which hands a file to the reader of its format: `tables`, `arrays`, `nwb`,
`foreign_netcdf` or `graphml`. Each reader obeys the user's `request`, knows columns and variables
by their `roles`, and passes what it found to `building`. The other modules serve them all.
"""

from nccm.io.importers.importing import import_

__all__ = ["import_"]
