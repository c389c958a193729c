"""Exchanges with other systems: the FCC's files, and peers by the signed log or by WSDBA."""
