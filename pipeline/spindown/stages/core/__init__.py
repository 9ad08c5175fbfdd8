"""What the stages compute, from values to values: nothing here reads or writes a results folder.

cutting.grid_or_tally, cut_track    a track to its table of segments, and its counts
ranking.rank_order                  the order of the segments
fitting.fit_in_batches              segments to outcomes, on threads or on a dask cluster
datasets.segments_dataset           the content of `segments.zarr`
datasets.atlas_dataset              the content of `atlas.zarr`
counts.Counts.summary               where every drifter, row and segment went
"""
