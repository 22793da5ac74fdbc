"""The version of faultsim."""

VERSION = "1.0.0"
