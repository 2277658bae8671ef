"""A beam between two sound cards: what `nfbf live` runs. It needs the `live` extra."""
