"""The version of faultsim."""

VERSION = "1.2.0"
