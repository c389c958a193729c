"""Parse an iCalendar file (RFC 5545) into the rows of a registration's schedule.

`files` splits the file into series of events, `series` has recurring-ical-events expand one, and
`reading` turns them all into rows. icalendar keeps the time zones that it meets in a global table,
so call `reading` through `registrations.parsing.isolation`.
"""

MAX_BYTES = 1_000_000
