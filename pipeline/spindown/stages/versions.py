"""The versions of the methods. Raise one whenever a change to the code alters its results.

They are passed to the rules as params, since Snakemake does not see edits to the package, and
they are part of the keys under which tracks and fits are reused.
"""

READING = 1
GRIDDING = 1
FITTING = 2
