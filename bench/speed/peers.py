"""nginx, HAProxy and Redis, each with its best settings."""

from pathlib import Path

from .process import LOAD_CORE, PROXY_CORE, Server, free_port

_MANY = 1_000_000_000


def backend(folder: Path) -> Server:
    (folder / "large").write_bytes(b"x" * 1_000_000)
    port = free_port()
    server = f"""
        sendfile on;
        open_file_cache max=10;
        server {{
            listen 127.0.0.1:{port} backlog=4096;
            location / {{ return 200 "hello\\n"; }}
            location = /large {{ root {folder}; }}
        }}"""
    return _nginx(folder, port, server, LOAD_CORE)


def nginx(folder: Path, upstream: Server, *, tls: bool = False) -> Server:
    port = free_port()
    # The buffers keep a 1 MB response out of temporary files and move it in large pieces.
    server = f"""
        upstream app {{ server 127.0.0.1:{upstream.port}; keepalive 1024; keepalive_requests {_MANY}; }}
        server {{
            listen 127.0.0.1:{port} {"ssl http2" if tls else ""};
            ssl_certificate tls.crt;
            ssl_certificate_key tls.key;
            ssl_protocols TLSv1.3;
            proxy_http_version 1.1;
            proxy_set_header Connection "";
            location / {{ proxy_pass http://app; }}
            location = /large {{ proxy_pass http://app; proxy_buffering off; proxy_buffer_size 256k;
                                 proxy_buffers 4 256k; }}
        }}"""
    return _nginx(folder, port, server, PROXY_CORE)


def haproxy(folder: Path, upstream: Server, *, verify_with: Path | None = None) -> Server:
    port = free_port()
    verify = f"""
        http-request set-var(txn.token) http_auth_bearer
        http-request deny unless {{ var(txn.token),jwt_verify(RS256,"{verify_with}") -m int 1 }}
        http-request set-header X-User-Id %[var(txn.token),jwt_payload_query('$.uid')]
        http-request set-header X-User-Display-Name %[var(txn.token),jwt_payload_query('$.displayName')]
        http-request set-header X-User-Roles %[var(txn.token),jwt_payload_query('$.roles[0]')]
        http-request del-header Authorization"""
    (folder / f"{port}.cfg").write_text(f"""
        global
            nbthread 1
            maxconn 4000
        defaults
            mode http
            timeout connect 5s
            timeout client 60s
            timeout server 60s
            http-reuse always
        listen app
            bind 127.0.0.1:{port}
            {verify if verify_with else ""}
            server app 127.0.0.1:{upstream.port}
""")
    return Server(["haproxy", "-db", "-f", f"{port}.cfg"], folder, port)


def redis(folder: Path) -> Server:
    port = free_port()
    return Server(["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""], folder, port, LOAD_CORE)


def _nginx(folder: Path, port: int, http: str, core: int) -> Server:
    temporary = "".join(f"{kind}_temp_path tmp;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / f"{port}.conf").write_text(f"""
        daemon off; master_process off; pid {port}.pid; error_log stderr;
        events {{ worker_connections 8192; }}
        http {{ access_log off; keepalive_requests {_MANY}; {temporary} {http} }}""")
    return Server(["nginx", "-e", "stderr", "-p", folder, "-c", f"{port}.conf"], folder, port, core)
