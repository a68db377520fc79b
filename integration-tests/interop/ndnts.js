// Serves or fetches with unmodified NDNts, through NDN_CLIENT_TRANSPORT.
//
// Usage: node ndnts.js serve PREFIX | fetch NAME | thrice NAME | faces
//
// A server answers with the Interest's parameters, or else with its name.

import { consume, produce } from "@ndn/endpoint";
import { AltUri } from "@ndn/naming-convention2";
import { enableNfdPrefixReg, FaceStatus, list } from "@ndn/nfdmgmt";
import { TcpTransport, UdpTransport, UnixTransport } from "@ndn/node-transport";
import { Data, digestSigning, Interest } from "@ndn/packet";

const [role, uri = "/"] = process.argv.slice(2);
const { protocol, hostname: host, port, pathname } = new URL(process.env.NDN_CLIENT_TRANSPORT ?? "");

function connect() {
  const peer = { host, port: Number(port) };
  if (protocol.startsWith("udp")) return UdpTransport.createFace({}, peer);
  if (protocol.startsWith("tcp")) return TcpTransport.createFace({}, peer);
  return UnixTransport.createFace({}, pathname);
}

/** @type {(interest: Interest) => Promise<Data>} */
async function answer({ name, appParameters }) {
  return new Data(name, appParameters ?? new TextEncoder().encode(AltUri.ofName(name)));
}

const face = await connect();
const name = AltUri.parseName(uri);
if (role === "serve") {
  enableNfdPrefixReg(face);
  produce(name, answer, { dataSigner: digestSigning });
  console.error("serving");
} else if (role === "faces") {
  for (const { uri } of await list(FaceStatus)) console.log(uri);
  process.exit();
} else if (role === "thrice") {
  // Three Interests, each with its own PIT token, that one Data satisfies.
  const lifetime = Interest.Lifetime(30_000);
  const interests = [
    new Interest(name, lifetime),
    new Interest(name, lifetime, Interest.MustBeFresh),
    new Interest(name.getPrefix(-1), lifetime, Interest.CanBePrefix),
  ];
  const answers = await Promise.all(interests.map((interest) => consume(interest)));
  process.stdout.write(`${answers.length} answered\n`, () => process.exit());
} else {
  const interest = new Interest(name, Interest.Lifetime(30_000), Interest.HopLimit(9));
  const data = await consume(interest, { verifier: digestSigning });
  process.stdout.write(`${new TextDecoder().decode(data.content)}\n`, () => process.exit());
}
