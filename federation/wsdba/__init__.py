"""WSDBA 1.2, the exchange format of the certified US databases. See docs/wsdba.md."""
