"""Sign our ensembles with an enveloped XML signature.

The signature is built here and not by signxml, so that a large ensemble can be streamed.
"""

import base64
import hashlib
from collections.abc import Iterable, Iterator

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree
from lxml.builder import ElementMaker

from federation.wsdba.constants import SIGNATURE_NAMESPACE
from federation.wsdba.keys import load_key_and_certificate

_DS = ElementMaker(namespace=SIGNATURE_NAMESPACE, nsmap={None: SIGNATURE_NAMESPACE})
_EXCLUSIVE_C14N = "http://www.w3.org/2001/10/xml-exc-c14n#"
_RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
_SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"


def sign_stream(pieces: Iterable[bytes], end_tag: bytes) -> Iterator[bytes]:
    """Yield the pieces of a document, then its signature, and then the root's end tag.

    The pieces must already be canonical XML, because their bytes are hashed as they are.
    """
    key, certificate = load_key_and_certificate()
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        yield piece
    digest.update(end_tag)
    signed_info = _DS.SignedInfo(
        _DS.CanonicalizationMethod(Algorithm=_EXCLUSIVE_C14N),
        _DS.SignatureMethod(Algorithm=_RSA_SHA256),
        _DS.Reference(
            _DS.Transforms(_DS.Transform(Algorithm=f"{SIGNATURE_NAMESPACE}enveloped-signature")),
            _DS.DigestMethod(Algorithm=_SHA256),
            _DS.DigestValue(_base64(digest.digest())),
            URI="",
        ),
    )
    canonical = etree.tostring(signed_info, method="c14n", exclusive=True)
    value = key.sign(canonical, padding.PKCS1v15(), hashes.SHA256())
    der = certificate.public_bytes(serialization.Encoding.DER)
    key_info = _DS.KeyInfo(_DS.X509Data(_DS.X509Certificate(_base64(der))))
    yield etree.tostring(_DS.Signature(signed_info, _DS.SignatureValue(_base64(value)), key_info))
    yield end_tag


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
