"""Between the ellipsoid and capture: where the signals settle, and how soon."""

from certified.api.run import Run
from certified.errors import CertifiedError
from certified.evidence.certificate import Certificate
from certified.search.jobs import find_settled
from certified.search.options import Options


def with_settled(certificate: Certificate, options: Options, run: Run) -> Certificate:
    """With settled ranges, if the model has disturbances or requires them and they are found."""
    model = certificate.model
    if not (model.loop.disturbances or model.settling):
        return certificate
    try:
        return [certificate, *run.search(find_settled, certificate, options)][-1]
    except CertifiedError as error:
        run.notes.append(f"no settled ranges were found: {error}")
        return certificate
