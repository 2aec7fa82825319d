"""The scripts that train the shipped networks and measure the product. Run them from the root, with `python -m`."""
