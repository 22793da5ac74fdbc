"""The interfaces through which criteria and methods meet, without knowing each other."""
