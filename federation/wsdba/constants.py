"""Facts of the format that can be imported without loading the XML libraries."""

VERSION = "1.2"
# The double slash is part of the format's own namespaces.
ENSEMBLE_NAMESPACE = "http://www.whitespace-db-providers.org/2011//InterDB/xsd"
SERVICE_NAMESPACE = "http://www.whitespace-db-providers.org/2011//InterDB/ws"
SIGNATURE_NAMESPACE = "http://www.w3.org/2000/09/xmldsig#"
SOAP_CONTENT_TYPE = "text/xml; charset=utf-8"
# Checking an ensemble's signature takes about twenty times its size in memory.
MAX_BYTES = 100_000_000
