"""The image's health check: 0 if /healthz gives 200 on port 8000, with TLS or without."""

import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

# The certificate is for the name that browsers use, and nothing secret is sent.
trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE

for connection in (
    HTTPConnection("127.0.0.1", 8000, timeout=3),
    HTTPSConnection("127.0.0.1", 8000, timeout=3, context=trusting),
):
    try:
        connection.request("GET", "/healthz")
        sys.exit(connection.getresponse().status != 200)
    except (OSError, HTTPException):
        continue
sys.exit("Willis does not answer on port 8000")
