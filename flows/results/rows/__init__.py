"""A frozen row type for each view, by topic. A test holds each to the columns of its table."""
