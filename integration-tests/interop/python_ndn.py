"""Serves or fetches with unmodified python-ndn, through NDN_CLIENT_TRANSPORT.

Usage: python_ndn.py app|appv2 serve PREFIX | fetch NAME

A server answers with the Interest's parameters, or else with its name.
"""

import sys

from ndn import app as app_v1
from ndn import appv2
from ndn.encoding import BinaryStr, FormalName, InterestParam, Name
from ndn.security import DigestSha256Signer, KeychainDigest
from ndn.types import InterestNack

LIFETIME_MS = 30_000


def content_for(name: FormalName, parameters: BinaryStr | None) -> bytes:
    return bytes(parameters) if parameters else Name.to_str(name).encode()


def announce(registered: bool) -> None:
    if not registered:
        sys.exit("the registration failed")
    print("serving", file=sys.stderr, flush=True)


def show(content: BinaryStr | None) -> None:
    print(bytes(content or b"").decode())


def run_app(role: str, name: str) -> None:
    app = app_v1.NDNApp(keychain=KeychainDigest())

    def answer(asked: FormalName, _: InterestParam, given: BinaryStr | None) -> None:
        app.put_data(asked, content_for(asked, given), freshness_period=1000)

    async def serve() -> None:
        announce(await app.register(name, answer))

    async def fetch() -> None:
        try:
            # Its default validator checks the digest.
            _, _, content = await app.express_interest(name, lifetime=LIFETIME_MS)
            show(content)
        except InterestNack as nack:
            print(f"Nack {nack.reason}")
        app.shutdown()

    app.run_forever(serve() if role == "serve" else fetch())


def run_appv2(role: str, name: str) -> None:
    app = appv2.NDNApp()

    def answer(
        asked: FormalName,
        given: BinaryStr | None,
        reply: appv2.ReplyFunc,
        _: appv2.PktContext,
    ) -> None:
        content = content_for(asked, given)
        reply(app.make_data(asked, content, DigestSha256Signer()))

    async def serve() -> None:
        app.attach_handler(name, answer, appv2.pass_all)
        announce(await app.register(name))

    async def fetch() -> None:
        try:
            _, content, _ = await app.express(
                name, appv2.pass_all, lifetime=LIFETIME_MS
            )
            show(content)
        except InterestNack as nack:
            print(f"Nack {nack.reason}")
        app.shutdown()

    app.run_forever(serve() if role == "serve" else fetch())


if __name__ == "__main__":
    {"app": run_app, "appv2": run_appv2}[sys.argv[1]](sys.argv[2], sys.argv[3])
