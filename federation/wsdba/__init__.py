"""WSDBA 1.2, the XML format in which the certified US databases exchange registrations.

An *ensemble* is one signed document, with either all records or recent changes. `ensembles` writes
ours and `apply` imports a peer's. They travel as `files` or through a SOAP poll. `records` converts
one registration. docs/wsdba.md describes all this for operators.
"""
