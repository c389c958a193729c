"""The steps that write registrations. The caller must hold the journal's lock.

Services call these, in this package and in others. Views, commands and tasks must not.
"""
