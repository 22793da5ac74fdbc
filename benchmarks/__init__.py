"""faultsim beside its peers, in one run on one core. Start with `make bench`."""
