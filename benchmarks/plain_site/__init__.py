"""The site with one more route: a plain DRF view that stores a message as it comes."""
