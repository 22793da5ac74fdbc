"""Runs the work that plans ask for: in order, on any executor, through the journal."""
