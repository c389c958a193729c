"""The TV white space rule (47 CFR 15.701 to 15.717), as plain Python and numpy.

Start with `engine`, which answers look-ups. Everything that the rule protects becomes a *zone*
(`zones`), and `index` finds the zones near a position. Each zone gives its `reasons` to close a
channel or lower its power, using the figures of one of the `editions`. `answers` combines the
reasons into a result for each channel.

This package imports neither Django nor any other package of the project.
"""
