"""Registrations: the ones filed with this administrator, and copies of the ones filed with peers.

A registration is handled in three steps, and each has a package:

* `services` has the entry points that pages, the API, PAWS and timers call.
* `validation` turns input into a checked record, called a draft.
* `operations` saves the record, while the service holds the journal's lock.

`kinds` defines each kind of registration, `statuses` lists the allowed changes of status, and
`selectors` has the queries. `services.owner.register` is a good place to start reading.
"""
