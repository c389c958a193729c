"""These tests fail if a library changes a private name that the WSDBA code depends on."""

import base64
from unittest import mock

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree
from signxml import XMLVerifier

from federation.errors import UntrustworthyError
from federation.wsdba import elements, keys, signatures, verification
from federation.wsdba.constants import ENSEMBLE_NAMESPACE


@pytest.fixture
def inclusively_signed(settings, rsa_key):
    """Return an ensemble whose SignedInfo is canonicalised inclusively, as Key Bridge's is."""
    _, key_file = rsa_key
    settings.TVWS_HOME = key_file.parents[1]
    start_tag = f'<RegistrationRecordEnsemble xmlns="{ENSEMBLE_NAMESPACE}">'.encode()
    content = b"".join(signatures.sign_stream([start_tag], b"</RegistrationRecordEnsemble>"))
    root = elements.parse(
        content.replace(b"2001/10/xml-exc-c14n#", b"TR/2001/REC-xml-c14n-20010315")
    )
    signed_info = etree.fromstring(etree.tostring(root.find(".//{*}SignedInfo")))
    key, _ = keys.load_key_and_certificate()
    value = key.sign(
        etree.tostring(signed_info, method="c14n"), padding.PKCS1v15(), hashes.SHA256()
    )
    root.find(".//{*}SignatureValue").text = base64.b64encode(value)
    return root


def verify(root):
    public_key = keys.extract_public_key(keys.certificate_pem().encode())
    return verification.verify_ensemble(root, public_key, allow_sha1=False)


def test_overriding_signxmls_c14n_makes_an_inclusive_signature_verify(inclusively_signed):
    assert verify(inclusively_signed).tag.endswith("RegistrationRecordEnsemble")


def test_signxml_alone_still_refuses_that_signature(inclusively_signed):
    """If this fails, the override of `_c14n` is not needed any more."""
    with (
        mock.patch.object(verification, "_Verifier", XMLVerifier),
        pytest.raises(UntrustworthyError, match="does not hold under the key"),
    ):
        verify(inclusively_signed)


def test_the_element_alias_is_the_class_of_lxmls_elements():
    assert isinstance(elements.parse(b"<a/>"), elements.Element)
    assert isinstance(elements.E.a(), elements.Element)
