"""Emergencies and exercises, and their after-action reports."""
