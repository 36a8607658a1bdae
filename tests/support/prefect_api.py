"""Ask a Prefect server that a test started what it has recorded."""

import json
import socket
import urllib.request


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def fetch(url, body=None):
    request = urllib.request.Request(url, None if body is None else json.dumps(body).encode())
    request.add_header("Content-Type", "application/json")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
        return response.read()


def find(api, kind, **filters):
    return json.loads(fetch(f"{api}/{kind}/filter", filters))


def events(api):
    return find(api, "events", filter={"event": {"prefix": ["halfwidth."]}})["events"]
