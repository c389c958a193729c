"""Claims of inaccuracy: reports that a record is wrong, and their handling (47 CFR 15.715(i)).

Anyone may file a `Claim`, at any administrator. The administrator that must answer it, called the
claim's holder, records what it does in a `Case`. Both records replicate to every peer.
"""
