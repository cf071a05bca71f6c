"""How both examples reach a server."""

import os
from pathlib import Path

import grpc


def open_channel(address: str) -> grpc.Channel:
    """With TLS if MONOSLAM_TLS_CA names the authority's certificate."""
    # A proxy in the environment is meant for the web, but gRPC would use it.
    options = [("grpc.enable_http_proxy", 0), ("grpc.keepalive_time_ms", 5000)]
    if authority := os.environ.get("MONOSLAM_TLS_CA"):
        credentials = grpc.ssl_channel_credentials(Path(authority).read_bytes())
        return grpc.secure_channel(address, credentials, options)
    return grpc.insecure_channel(address, options)


def metadata(session_id: str) -> list[tuple[str, str]]:
    """The id, by which a proxy routes, and MONOSLAM_TOKEN if that is set."""
    pairs = [("x-session-id", session_id)]
    if token := os.environ.get("MONOSLAM_TOKEN"):
        pairs.append(("authorization", f"Bearer {token}"))
    return pairs
