"""The body of bricks that the manual gives a plan for."""
