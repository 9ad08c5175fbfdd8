"""The versions of the methods. Raise one whenever a change to the code alters its results.

Snakemake does not see edits to the package, so the rules have these among their params. The first
three are also in the keys under which files that were read, tracks and fits are reused. A new
release of the package runs every job again, but reuses all that those keys allow.
"""

READING = 3
GRIDDING = 3
FITTING = 5
GATHERING = 2
ATLAS = 2
REPORT = 2
