"""Enveloped XML signatures: ours, made as the ensemble streams out, and a peer's, checked whole."""

import base64
import hashlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from django.conf import settings
from lxml import etree
from lxml.builder import ElementMaker
from signxml import (  # type: ignore[attr-defined]
    DigestAlgorithm,
    SignatureConfiguration,
    SignatureMethod,
    XMLVerifier,
)
from signxml.exceptions import InvalidDigest, SignXMLException

from federation.errors import UntrustworthyError
from federation.peers.keys import write_private_file
from federation.wsdba import elements
from federation.wsdba.elements import Element
from registrations.core.errors import InvalidError, RefusalError

_DSIG = "http://www.w3.org/2000/09/xmldsig#"
_DS = ElementMaker(namespace=_DSIG, nsmap={None: _DSIG})
_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
_PEM = serialization.Encoding.PEM
_LEAST_BITS = 2048
# Peers pin the key, so nothing is gained by a certificate that runs out.
_VALID = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2199, 1, 1, tzinfo=UTC))


class _Verifier(XMLVerifier):
    def _c14n(self, nodes: Any, *arguments: Any, **options: Any) -> Any:
        """In place, lxml gives SignedInfo's children an xmlns="" that the signer never saw."""
        if getattr(nodes, "tag", None) == f"{{{_DSIG}}}SignedInfo":
            nodes = etree.fromstring(etree.tostring(nodes, with_tail=False), elements.parser())
        return super()._c14n(nodes, *arguments, **options)


def certificate_pem() -> str:
    return _ours()[1].public_bytes(_PEM).decode()


def pinnable(pem: bytes) -> str:
    """The bare public key of a certificate, or of a key."""
    try:
        is_certificate = b"CERTIFICATE-----" in pem
        key = (
            x509.load_pem_x509_certificate(pem).public_key()
            if is_certificate
            else serialization.load_pem_public_key(pem)
        )
    except (ValueError, UnsupportedAlgorithm):
        raise InvalidError("The key is not a certificate or a public key in PEM form.") from None
    if not isinstance(key, rsa.RSAPublicKey) or key.key_size < _LEAST_BITS:
        raise InvalidError(f"The key must be RSA, of {_LEAST_BITS} bits or more.")
    return key.public_bytes(_PEM, serialization.PublicFormat.SubjectPublicKeyInfo).decode()


def sign_stream(opening: Iterable[bytes], closing: bytes) -> Iterator[bytes]:
    """The pieces must be canonical XML already. The signature goes just before the closing tag."""
    key, certificate = _ours()
    digest = hashlib.sha256()
    for piece in opening:
        digest.update(piece)
        yield piece
    digest.update(closing)
    signed_info = _DS.SignedInfo(
        _DS.CanonicalizationMethod(Algorithm=_EXCLUSIVE),
        _DS.SignatureMethod(Algorithm=SignatureMethod.RSA_SHA256.value),
        _DS.Reference(
            _DS.Transforms(_DS.Transform(Algorithm=f"{_DSIG}enveloped-signature")),
            _DS.DigestMethod(Algorithm=DigestAlgorithm.SHA256.value),
            _DS.DigestValue(_base64(digest.digest())),
            URI="",
        ),
    )
    canonical = etree.tostring(signed_info, method="c14n", exclusive=True)
    value = key.sign(canonical, padding.PKCS1v15(), hashes.SHA256())
    der = certificate.public_bytes(serialization.Encoding.DER)
    key_info = _DS.KeyInfo(_DS.X509Data(_DS.X509Certificate(_base64(der))))
    yield etree.tostring(_DS.Signature(signed_info, _DS.SignatureValue(_base64(value)), key_info))
    yield closing


def covered(root: Element, pinned_pem: str, *, allow_sha1: bool) -> Element:
    """Only what the signature covers, checked against the pinned key and never the one inside."""
    used = [
        each.get("Algorithm", "") for each in root.iterfind(f"{{{_DSIG}}}Signature//*[@Algorithm]")
    ]
    if not allow_sha1 and any(each.endswith("sha1") for each in used):
        raise UntrustworthyError(
            "It is signed with SHA-1, which can be forged. To take it anyway, add the peer again "
            "with --allow-sha1."
        )
    expected = SignatureConfiguration(
        location="./",
        signature_methods=frozenset(m for m in SignatureMethod if m.name.startswith("RSA_")),
        digest_algorithms=frozenset(DigestAlgorithm),
        ignore_ambiguous_key_info=True,
    )
    key = serialization.load_pem_public_key(pinned_pem.encode())
    assert isinstance(key, rsa.RSAPublicKey)
    # signxml takes a key only inside a certificate, and does not ask who issued that.
    holder = _certificate("pinned", key, ec.generate_private_key(ec.SECP256R1()))
    try:
        result = _Verifier().verify(
            root, x509_cert=holder, expect_config=expected, parser=elements.parser()
        )
    except InvalidDigest:
        raise UntrustworthyError(
            "Its signature does not hold: it has been changed since it was signed."
        ) from None
    except (SignXMLException, InvalidSignature, etree.LxmlError, ValueError, TypeError) as error:
        raise UntrustworthyError(
            f"Its signature does not hold under the key that we pinned for it: {error}".rstrip(": ")
            + "."
        ) from None
    whole = None if isinstance(result, list) else result.signed_xml
    if whole is None or whole.tag != f"{{{elements.ENSEMBLE}}}RegistrationRecordEnsemble":
        raise UntrustworthyError("Its signature does not cover the ensemble.")
    return whole


def _ours() -> tuple[rsa.RSAPrivateKey, x509.Certificate]:
    """Made when it is first needed. The format cannot rotate it."""
    path = Path(settings.TVWS_HOME) / "keys" / "wsdba.pem"
    if not path.exists():
        key = rsa.generate_private_key(65537, 3072)
        private = key.private_bytes(
            _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        certificate = _certificate(settings.TVWS_CODE, key.public_key(), key)
        write_private_file(path, private + certificate.public_bytes(_PEM))
    try:
        return _parsed(path.read_bytes())
    except ValueError:
        raise RefusalError(f"The key {path} is damaged. Put it back from a backup.") from None


@lru_cache(maxsize=4)
def _parsed(pem: bytes) -> tuple[rsa.RSAPrivateKey, x509.Certificate]:
    key = serialization.load_pem_private_key(pem, None)
    assert isinstance(key, rsa.RSAPrivateKey)
    return key, x509.load_pem_x509_certificate(pem)


def _certificate(
    common_name: str, key: rsa.RSAPublicKey, signer: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
) -> x509.Certificate:
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    builder = x509.CertificateBuilder(name, name, key, x509.random_serial_number())
    builder = builder.not_valid_before(_VALID[0]).not_valid_after(_VALID[1])
    return builder.sign(signer, hashes.SHA256())


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
