"""The networks in JAX, and their scenes."""
