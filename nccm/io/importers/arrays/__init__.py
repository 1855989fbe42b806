"""Files of named arrays: numpy, MATLAB and plain HDF5.

Each becomes a flat list of `stored` arrays. `reading` chooses the data among them, which are
`trace_matrices`, `trace_cubes`, `spike_trains` or a network, and `companions` finds the names,
times and behaviour that go with them.
"""
