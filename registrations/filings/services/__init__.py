"""The entry points that change registrations. Each checks its input and takes the journal's lock.

`owner` has what a registrant does, and `review` has the administrator's decisions.
`available_actions` and `preview` only read, for the pages. Timers, imports and replication call the
other modules.
"""
