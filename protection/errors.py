"""`MissingDataError` is apart from the engine, so that catching it does not import numpy."""


class MissingDataError(Exception):
    """A refusal to answer without stations or terrain: an unchecked channel is never "free"."""
