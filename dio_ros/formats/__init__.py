"""Scenario files, logs and estimate files."""
