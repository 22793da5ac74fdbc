"""Are the needed nodes joined? With an exact solver and a search for likely cuts."""
