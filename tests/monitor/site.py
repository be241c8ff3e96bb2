"""A client for a running monitor."""

import json
import re
from contextlib import closing
from http.client import HTTPConnection

from tests.support.processes import wait_for


class Site:
    def __init__(self, address):
        self.address, self.port = address, int(address.rpartition(":")[2])

    @classmethod
    def of(cls, process):
        process.wait_until_ready()
        return cls(wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", process.log), "the address")[0])

    def request(self, path, method="GET", body=None, **headers):
        """The status, headers and body. `Sec_Fetch_Site` stands for Sec-Fetch-Site."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, body, {name.replace("_", "-"): text for name, text in headers.items()})
            reply = connection.getresponse()
            return reply.status, reply.headers, reply.read()

    def get(self, path, status=200):
        found, _, body = self.request(f"/api{path}")
        assert found == status, body
        return json.loads(body)
