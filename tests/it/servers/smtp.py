"""An SMTP server on loopback. It reads each mail as a mail program would, and prints it as a line of JSON.

It refuses the recipient `gone@…` for good, and each `busy@…` twice.
"""

import argparse
import asyncio
import email
import email.policy
import json
import ssl
from collections import Counter

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Handler:
    def __init__(self) -> None:
        self.attempts: Counter[str] = Counter()

    async def handle_RCPT(  # noqa: N802
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        self.attempts[address] += 1
        if address.startswith("gone@"):
            return "550 No such mailbox"
        if address.startswith("busy@") and self.attempts[address] <= 2:
            return "451 Try again later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:  # noqa: N802
        assert envelope.original_content is not None and server.transport is not None
        message = email.message_from_string(envelope.original_content.decode(), policy=email.policy.default)
        mail = {
            "sender": envelope.mail_from,
            "recipients": envelope.rcpt_tos,
            "is_encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "is_authenticated": bool(session.authenticated),
            "headers": sorted(name.lower() for name in message),
            "from": [(box.display_name, box.addr_spec) for box in message["from"].addresses],
            "to": [(box.display_name, box.addr_spec) for box in message["to"].addresses],
            "subject": str(message["subject"]),
            "content_type": message.get_content_type(),
            "body": message.get_content(),
            "longest_line": max(map(len, envelope.original_content.splitlines())),
        }
        print(json.dumps(mail), flush=True)
        return "250 OK"


async def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("port", type=int)
    parser.add_argument("--tls", choices=["starttls", "smtps"], help="with cert.pem and key.pem")
    parser.add_argument("--login", help="USER:PASSWORD, which every client must then give")
    args = parser.parse_args()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("cert.pem", "key.pem")
    handler = Handler()

    def authenticate(server: SMTP, session: Session, envelope: Envelope, way: str, given: LoginPassword) -> AuthResult:
        return AuthResult(success=f"{given.login.decode()}:{given.password.decode()}" == args.login, handled=False)

    def connection() -> SMTP:
        return SMTP(
            handler,
            hostname="mail.test",
            enable_SMTPUTF8=True,
            tls_context=context if args.tls == "starttls" else None,
            authenticator=authenticate,
            auth_required=args.login is not None,
            auth_require_tls=args.tls == "starttls",
        )

    loop = asyncio.get_running_loop()
    server = await loop.create_server(connection, "127.0.0.1", args.port, ssl=context if args.tls == "smtps" else None)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
