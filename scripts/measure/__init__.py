"""Scenes, baselines, and the figures of the manual."""
