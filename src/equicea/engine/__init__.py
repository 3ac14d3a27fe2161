"""Runs an analysis: reads it, applies any scenario, checks it, simulates its draws and makes its tables."""
