"""Verify the enveloped XML signature on a peer's ensemble."""

from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from lxml import etree
from signxml import (  # type: ignore[attr-defined]
    DigestAlgorithm,
    SignatureConfiguration,
    SignatureMethod,
    XMLVerifier,
)
from signxml.exceptions import InvalidDigest, SignXMLException

from federation.errors import UntrustworthyError
from federation.wsdba.constants import ENSEMBLE_NAMESPACE, SIGNATURE_NAMESPACE
from federation.wsdba.elements import Element, safe_parser
from federation.wsdba.keys import build_certificate

_ACCEPTED_SIGNATURES = SignatureConfiguration(
    # The signature must be a child of the root.
    location="./",
    signature_methods=frozenset(each for each in SignatureMethod if each.name.startswith("RSA_")),
    digest_algorithms=frozenset(DigestAlgorithm),
    ignore_ambiguous_key_info=True,
)


class _Verifier(XMLVerifier):
    def _c14n(self, nodes: Any, *arguments: Any, **options: Any) -> Any:
        """Canonicalise SignedInfo as a document of its own.

        Inside the ensemble, lxml adds an xmlns="" to its descendants that the signer never saw,
        and a valid signature fails. This overrides a private method of signxml, which
        tests/federation/wsdba/test_private_names.py guards.
        """
        if getattr(nodes, "tag", None) == f"{{{SIGNATURE_NAMESPACE}}}SignedInfo":
            nodes = etree.fromstring(etree.tostring(nodes, with_tail=False), safe_parser())
        return super()._c14n(nodes, *arguments, **options)


def verify_ensemble(root: Element, pinned_pem: str, *, allow_sha1: bool) -> Element:
    """Return only the XML that the signature covers, or raise `UntrustworthyError`.

    The signature is checked against the pinned key, and never against a key in the document.
    """
    if not allow_sha1 and _uses_sha1(root):
        raise UntrustworthyError(
            "It is signed with SHA-1, which can be forged. To take it anyway, add the peer again "
            "with --allow-sha1."
        )
    certificate = _wrap_in_certificate(pinned_pem)
    try:
        result = _Verifier().verify(
            root, x509_cert=certificate, expect_config=_ACCEPTED_SIGNATURES, parser=safe_parser()
        )
    except InvalidDigest:
        raise UntrustworthyError(
            "Its signature does not hold: it has been changed since it was signed."
        ) from None
    except (SignXMLException, InvalidSignature, etree.LxmlError, ValueError, TypeError) as error:
        message = f"Its signature does not hold under the key that we pinned for it: {error}"
        # Some of these errors have no text.
        raise UntrustworthyError(message.rstrip(": ") + ".") from None
    signed = None if isinstance(result, list) else result.signed_xml
    if signed is None or signed.tag != f"{{{ENSEMBLE_NAMESPACE}}}RegistrationRecordEnsemble":
        raise UntrustworthyError("Its signature does not cover the ensemble.")
    return signed


def _uses_sha1(root: Element) -> bool:
    methods = root.iterfind(f"{{{SIGNATURE_NAMESPACE}}}Signature//*[@Algorithm]")
    return any(method.get("Algorithm", "").endswith("sha1") for method in methods)


def _wrap_in_certificate(public_pem: str) -> x509.Certificate:
    """Put a bare key in a certificate, as signxml requires. It does not check the issuer."""
    key = serialization.load_pem_public_key(public_pem.encode())
    assert isinstance(key, rsa.RSAPublicKey)
    return build_certificate("pinned", key, signer=ec.generate_private_key(ec.SECP256R1()))
