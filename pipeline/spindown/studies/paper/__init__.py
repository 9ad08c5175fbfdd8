"""The simulations of Guillaumin et al. (2017), repeated with `spindown.whittle`."""

VERSION = 1  # Raise it when a change to the code alters the results, so that the jobs run again.
