// NDNts in a web page, over the WebSocket named by the page's query. It reports to its own server.

import { consume, produce } from "@ndn/endpoint";
import { FaceStatus, invoke, list } from "@ndn/nfdmgmt";
import { Data, Interest, Name } from "@ndn/packet";
import { WsTransport } from "@ndn/ws-transport";

await WsTransport.createFace({}, new URLSearchParams(location.search).get("router") ?? "");
const data = await consume(new Interest("/a/1", Interest.Lifetime(60_000)));
const manages = await list(FaceStatus).then(
  () => true,
  () => false,
);
if (manages) {
  await invoke("rib/register", { name: new Name("/page") });
  produce("/page", async ({ name }) => new Data(name, new TextEncoder().encode("from the page")));
}
await fetch(`/report?bytes=${data.content.length}&manages=${manages}`);
