"""The weights of the warnings about what a search covered."""

CHECK = {"frontier_cut_short"}
NOTE = {"options_searched"}
