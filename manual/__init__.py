"""Build the manual as a static site, with Sphinx and MyST-NB."""
