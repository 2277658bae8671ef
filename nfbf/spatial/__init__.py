"""Functions of short-time spectra, which `sources` and `beams.adaptive` share.

Spectra have shape (bins, signals, frames), and powers (bins, frames).
"""
