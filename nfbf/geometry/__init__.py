"""Arrays from files. `nfbf_core.load_array` comes here for anything that is not a preset."""
