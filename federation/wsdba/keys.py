"""RSA keys for WSDBA: our own with its certificate, and the public keys that we pin for peers."""

from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from django.conf import settings

from federation.peers.keys import write_private_file
from registrations.core.errors import InvalidError, RefusalError

_PEM = serialization.Encoding.PEM
_MIN_KEY_BITS = 2048
# Peers pin the key itself, so a certificate that expires would gain nothing.
_VALID_FROM = datetime(2000, 1, 1, tzinfo=UTC)
_VALID_UNTIL = datetime(2199, 1, 1, tzinfo=UTC)


def certificate_pem() -> str:
    """Return our certificate, for a peer to pin."""
    _, certificate = load_key_and_certificate()
    return certificate.public_bytes(_PEM).decode()


def extract_public_key(pem: bytes) -> str:
    """Return the public key in a peer's certificate or key file, as a PEM to pin."""
    try:
        key = (
            x509.load_pem_x509_certificate(pem).public_key()
            if b"CERTIFICATE-----" in pem
            else serialization.load_pem_public_key(pem)
        )
    except (ValueError, UnsupportedAlgorithm):
        raise InvalidError("The key is not a certificate or a public key in PEM form.") from None
    if not isinstance(key, rsa.RSAPublicKey) or key.key_size < _MIN_KEY_BITS:
        raise InvalidError(f"The key must be RSA, of {_MIN_KEY_BITS} bits or more.")
    return key.public_bytes(_PEM, serialization.PublicFormat.SubjectPublicKeyInfo).decode()


def load_key_and_certificate() -> tuple[rsa.RSAPrivateKey, x509.Certificate]:
    """Return our key and certificate, creating them on first use. WSDBA cannot rotate a key."""
    path = Path(settings.TVWS_HOME) / "keys" / "wsdba.pem"
    if not path.exists():
        key = rsa.generate_private_key(public_exponent=65537, key_size=3072)
        private_pem = key.private_bytes(
            _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        certificate = build_certificate(settings.TVWS_CODE, key.public_key(), signer=key)
        write_private_file(path, private_pem + certificate.public_bytes(_PEM))
    try:
        return _parse_key_file(path.read_bytes())
    except ValueError:
        raise RefusalError(f"The key {path} is damaged. Put it back from a backup.") from None


@lru_cache(maxsize=4)
def _parse_key_file(pem: bytes) -> tuple[rsa.RSAPrivateKey, x509.Certificate]:
    key = serialization.load_pem_private_key(pem, password=None)
    assert isinstance(key, rsa.RSAPrivateKey)
    return key, x509.load_pem_x509_certificate(pem)


def build_certificate(
    common_name: str,
    key: rsa.RSAPublicKey,
    *,
    signer: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey,
) -> x509.Certificate:
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    builder = x509.CertificateBuilder(name, name, key, x509.random_serial_number())
    builder = builder.not_valid_before(_VALID_FROM).not_valid_after(_VALID_UNTIL)
    return builder.sign(signer, hashes.SHA256())
