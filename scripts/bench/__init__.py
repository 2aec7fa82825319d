"""The peers of `npm run bench`."""
