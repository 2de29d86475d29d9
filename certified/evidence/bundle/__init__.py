"""Bundles: the format of certificate.json, and the folder that holds it."""

from certified.evidence.bundle.decode import decode_certificate
from certified.evidence.bundle.encode import encode_certificate
from certified.evidence.bundle.folder import check_destination, read_bundle, write_bundle
from certified.evidence.bundle.text import document_text, parse_document
from certified.evidence.certificate import Certificate

__all__ = [
    "check_destination",
    "decode_certificate",
    "document_text",
    "dumps",
    "encode_certificate",
    "loads",
    "read_bundle",
    "write_bundle",
]


def dumps(certificate: Certificate) -> str:
    return document_text(encode_certificate(certificate))


def loads(text: str, source: str = "certificate.json") -> Certificate:
    return decode_certificate(parse_document(text, source))
