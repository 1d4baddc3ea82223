"""A backend that writes down each request that should not have reached it. Its argument is its port.

The load says in `Drill-User` whose request it is: a uid, `anonymous`, or `nobody` if it must be refused. So a request
counts as let in even if its client never sees the answer.
"""

import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1

    def do_GET(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get_all("X-User-Id", ["anonymous"]) != [self.headers["Drill-User"]]:
            with Path("let-in.log").open("a") as log:
                log.write(f"{self.headers['Drill-Case']}, as {self.headers['X-User-Id']}\n")
        self.send_response_only(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self) -> None:
        self.do_GET()


if __name__ == "__main__":
    ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
