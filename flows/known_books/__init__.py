"""`rorac validate --fit`: the fits, tried on books whose true laws are known."""
