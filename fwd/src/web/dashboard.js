// The router's live page. Names come from strangers, so text is only ever set as text.

/**
 * @typedef {{policy: string, label: string, following: ?string, capacity: number | string, requests: number,
 *   hits: number, hit_ratio: ?number, store_hit_ratio?: ?number, missed?: number}} Policy
 * @typedef {{version: string, host: string, uptime_seconds: number, pit_entries: number,
 *   drops: Record<string, number>, top_names: {name: string, requests: number}[],
 *   cs: Policy & {entries: number, shadows: Policy[]}}} Status
 * @typedef {{id: number, uri: string, key: ?string, up: boolean, in_interests: number, in_data: number,
 *   in_nacks: number, out_interests: number, out_data: number, out_nacks: number,
 *   in_bytes: number, out_bytes: number, drops: Record<string, number>}} Face
 * @typedef {{prefix: string, face: number, origin: string, cost: number, expires_in_seconds: ?number}} Route
 * @typedef {{address: string, status: ?Status, error: ?string}} Peer
 * @typedef {{status: Status, faces: Face[], routes: {total: number, routes: Route[]}}} Sample
 * @typedef {{style: number, points: {time: number, ratio: ?number}[]}} Line
 */

const HISTORY_SECONDS = 300;
const SHOWN_FACES = 50;
const STORE = "";
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#888"];
const DASHES = ["", "8 4", "2 3", "10 3 2 3"];

/** @type {Map<string, Line>} */
const lines = new Map();
let stylesUsed = 0;

/** @type {(selector: string) => Element} */
const find = (selector) => /** @type {Element} */ (document.querySelector(selector));

/** @type {(value: number, digits?: number) => string} */
const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

/** @type {(ratio: ?number) => string} */
const percent = (ratio) => (ratio === null ? "–" : `${number(ratio * 100, 1)}%`);

/** @type {(capacity: number | string) => string} */
const capacityText = (capacity) => (typeof capacity === "number" ? number(capacity) : capacity);

/** @type {(status: Status) => string} */
const dropped = (status) => number(Object.values(status.drops).reduce((sum, count) => sum + count, 0));

/** @type {(now: Status, before: Status) => number} */
const secondsBetween = (now, before) => Math.max(now.uptime_seconds - before.uptime_seconds, 0.001);

/** @type {(now: Status, before: Status) => string} */
const requestRate = (now, before) =>
  now.uptime_seconds > before.uptime_seconds
    ? number(Math.max(0, now.cs.requests - before.cs.requests) / secondsBetween(now, before))
    : "–";

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => Element} */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @type {(key: string, d: string) => Element} */
function stroke(key, d) {
  const style = lines.get(key)?.style ?? 0;
  return svg("path", {
    d,
    fill: "none",
    stroke: COLOURS[style % COLOURS.length],
    "stroke-dasharray": DASHES[style % DASHES.length],
    "stroke-width": key === STORE ? 3 : 2,
    "stroke-linecap": "round",
  });
}

/** @type {(table: string, rows: (string | (Node | string)[])[][]) => void} */
function fill(table, rows) {
  const body = /** @type {HTMLTableSectionElement} */ (find(`${table} tbody`));
  const headings = [...find(table).querySelectorAll("th")].map((heading) => heading.textContent ?? "");
  body.replaceChildren();
  for (const cells of rows) {
    const row = body.insertRow();
    for (const [column, content] of cells.entries()) {
      const cell = row.insertCell();
      cell.dataset.heading = headings[column];
      cell.append(...[content].flat());
    }
  }
}

/** @type {(status: Status) => Map<string, Policy>} */
function policies({ cs }) {
  /** @type {Map<string, Policy>} */
  const all = new Map([[STORE, cs]]);
  for (const shadow of cs.shadows) all.set(shadow.policy, shadow);
  return all;
}

/** @type {(now: Status, before: Status) => void} */
function extendLines(now, before) {
  const [current, earlier] = [policies(now), policies(before)];
  for (const key of lines.keys()) if (!current.has(key)) lines.delete(key);
  for (const [key, policy] of current) {
    const line = lines.get(key) ?? { style: stylesUsed++, points: [] };
    const old = earlier.get(key) ?? policy;
    const [requests, hits] = [policy.requests - old.requests, policy.hits - old.hits];
    const time = now.uptime_seconds;
    line.points = line.points.filter((point) => point.time < time && point.time > time - HISTORY_SECONDS);
    line.points.push({ time, ratio: requests > 0 && hits >= 0 ? hits / requests : null });
    lines.set(key, line);
  }
}

/** @type {(now: number) => void} */
function drawChart(now) {
  const points = [...lines.values()].flatMap((line) => line.points);
  const ratios = points.flatMap((point) => point.ratio ?? []);
  const low = ratios.length ? Math.min(0.9, Math.floor(Math.min(...ratios) * 10) / 10) : 0;
  const high = ratios.length ? Math.max(low + 0.1, Math.ceil(Math.max(...ratios) * 10) / 10) : 1;
  const span = Math.ceil(Math.max(30, now - Math.min(...points.map((point) => point.time))) / 30) * 30;
  const right = find("#chart").clientWidth - 20;
  /** @type {(time: number) => number} */
  const x = (time) => right - ((now - time) / span) * (right - 50);
  /** @type {(ratio: number) => number} */
  const y = (ratio) => 222 - ((ratio - low) / (high - low)) * 210;

  const parts = [];
  for (let step = 0; step <= 5; step++) {
    const [ratio, ago] = [low + ((high - low) * step) / 5, (span * step) / 5];
    parts.push(
      svg("line", { x1: 50, x2: right, y1: y(ratio), y2: y(ratio) }),
      svg("text", { x: 42, y: y(ratio) + 4, "text-anchor": "end" }, `${number(ratio * 100)}%`),
      svg("text", { x: x(now - ago), y: 242, "text-anchor": "middle" }, ago ? `−${ago} s` : "now"),
    );
  }
  for (const [key, line] of lines) {
    // A second with no requests has no ratio, and leaves a gap.
    const moves = line.points.map(({ time, ratio }, index) => {
      if (ratio === null) return "";
      const joined = (line.points[index - 1]?.ratio ?? null) !== null;
      return `${joined ? "L" : "M"}${x(time).toFixed(1)} ${y(ratio).toFixed(1)}h0`;
    });
    parts.push(stroke(key, moves.join("")));
  }
  find("#chart").replaceChildren(...parts);
}

/** @type {(key: string, policy: Policy) => (Node | string)[]} */
const label = (key, policy) => [
  svg("svg", { width: 30, height: 8 }, stroke(key, "M2 4H28")),
  key === STORE ? `${policy.label} (active)` : policy.label,
];

/** @type {(status: Status) => void} */
function showLegend(status) {
  const items = [...policies(status)].map(([key, policy]) => {
    const item = document.createElement("span");
    item.append(...label(key, policy));
    return item;
  });
  find("#legend").replaceChildren(...items);
}

/**
 * Its hit ratio less the store's over the same requests, since a shadow may have started later.
 * @type {(policy: Policy) => ?number}
 */
const lead = ({ hit_ratio, store_hit_ratio = hit_ratio }) =>
  hit_ratio === null || store_hit_ratio === null ? null : hit_ratio - store_hit_ratio;

/** @type {(ratio: ?number) => string} */
const signedPoints = (ratio) => (ratio === null ? "–" : `${ratio < 0 ? "−" : "+"}${number(Math.abs(ratio) * 100, 1)}`);

/** @type {(status: Status) => void} */
function showPolicies(status) {
  const ranked = [...policies(status)].sort(([, a], [, b]) => (lead(b) ?? -2) - (lead(a) ?? -2));
  fill(
    "#policies",
    ranked.map(([key, policy]) => [
      [...label(key, policy), policy.following ? `, following ${policy.following}` : ""],
      capacityText(policy.capacity),
      number(policy.requests),
      percent(policy.hit_ratio),
      key === STORE ? "" : signedPoints(lead(policy)),
      policy.missed === undefined ? "" : number(policy.missed),
    ]),
  );
}

/** @type {(now: Face[], before: Face[], seconds: number) => void} */
function showFaces(now, before, seconds) {
  const earlier = new Map(before.map((face) => [face.id, face]));
  /** @type {(face: Face, count: (face: Face) => number) => number} */
  const rate = (face, count) => (count(face) - count(earlier.get(face.id) ?? face)) / seconds;
  /** @type {(face: Face) => number} */
  const bytes = (face) => face.in_bytes + face.out_bytes;
  const faces = now.filter((face) => face.id > 255);
  const busiest = [...faces]
    .sort((a, b) => Number(a.up) - Number(b.up) || rate(b, bytes) - rate(a, bytes))
    .slice(0, SHOWN_FACES);
  fill(
    "#faces",
    busiest
      .sort((a, b) => a.id - b.id)
      .map((face) => [
        String(face.id),
        `${face.key ?? face.uri}${face.up ? "" : " (down)"}`,
        number(rate(face, (f) => f.in_interests + f.in_data + f.in_nacks)),
        number(rate(face, (f) => f.out_interests + f.out_data + f.out_nacks)),
        number(rate(face, (f) => f.in_bytes) / 125000, 2),
        number(rate(face, (f) => f.out_bytes) / 125000, 2),
        Object.entries(face.drops)
          .map(([reason, count]) => `${reason} ${number(count)}`)
          .join(", ") || "0",
      ]),
  );
  find("#more-faces").textContent =
    faces.length > SHOWN_FACES
      ? `${SHOWN_FACES} of ${number(faces.length)} faces: those that are down, then the busiest.`
      : "";
}

/** @type {(sample: Sample) => void} */
function showRoutes({ faces, routes: { total, routes } }) {
  const peers = new Map(faces.map((face) => [face.id, face.key ?? face.uri]));
  fill(
    "#routes",
    routes.map((route) => [
      route.prefix,
      `${route.face} ${peers.get(route.face) ?? ""}`,
      route.origin,
      number(route.cost),
      route.expires_in_seconds === null ? "" : `${number(route.expires_in_seconds)} s`,
    ]),
  );
  find("#more-routes").textContent =
    total > routes.length ? `The first ${routes.length} of ${number(total)} routes.` : total ? "" : "There is none.";
}

/** @type {(now: Peer[], before: Peer[]) => void} */
function showRouters(now, before) {
  find("#routers").toggleAttribute("hidden", now.length < 2);
  fill(
    "#peers",
    now.map(({ address, status, error }, index) => {
      if (!status) return [address, `does not answer: ${error}`];
      const { cs } = status;
      return [
        `${status.host} (${address})`,
        cs.label || cs.policy,
        capacityText(cs.capacity),
        number(cs.entries),
        number(cs.requests),
        requestRate(status, before[index]?.status ?? status),
        percent(cs.hit_ratio),
        number(status.pit_entries),
        dropped(status),
      ];
    }),
  );
}

/** @type {(now: Sample, before: Sample) => void} */
function show(now, before) {
  const { status, faces } = now;
  const { cs } = status;
  for (const [selector, text] of Object.entries({
    title: `${status.host} · Pitstop`,
    "#host": `Pitstop on ${status.host}`,
    "#summary": `${status.version} · ${cs.policy} · up ${number(status.uptime_seconds / 60)} min`,
    "#hit-ratio": percent(cs.hit_ratio),
    "#request-rate": requestRate(status, before.status),
    "#entries": number(cs.entries),
    "#pit": number(status.pit_entries),
    "#drops": dropped(status),
  })) {
    find(selector).textContent = text;
  }
  extendLines(status, before.status);
  drawChart(status.uptime_seconds);
  showLegend(status);
  showPolicies(status);
  showFaces(faces, before.faces, secondsBetween(status, before.status));
  showRoutes(now);
  fill(
    "#names",
    status.top_names.map(({ name, requests }) => [name, number(requests)]),
  );
}

/**
 * A router that hangs must not leave old numbers looking current.
 * @type {(path: string) => Promise<any>}
 */
const get = async (path) => (await fetch(path, { signal: AbortSignal.timeout(10_000) })).json();

/** The router keeps the counts that the chart is drawn from. */
async function loadHistory() {
  /** @type {Status[]} */
  const history = await get("history");
  // The latest may be only a moment old, and a ratio over that moment would be noise.
  history.pop();
  lines.clear();
  stylesUsed = 0;
  history.forEach((status, index) => extendLines(status, history[index - 1] ?? status));
  return history.at(-1);
}

/** @type {(before: ?Sample) => Promise<void>} */
async function poll(before) {
  let sample = null;
  try {
    const latest = before ? null : await loadHistory();
    const [status, faces, routes] = await Promise.all(["status", "faces", "routes"].map(get));
    sample = { status, faces, routes };
    show(sample, before ?? { ...sample, status: latest ?? status });
    find("#problem").textContent = "";
  } catch {
    find("#problem").textContent = "The router does not answer. Trying again.";
  }
  setTimeout(() => poll(sample), 1000);
}

/**
 * Apart from the rest, which must not wait for a peer that is down.
 * @type {(before: Peer[]) => Promise<void>}
 */
async function pollPeers(before) {
  /** @type {Peer[]} */
  let all = [];
  try {
    const [peers, status] = [await get("peers"), await get("status")];
    all = [{ address: "this one", status, error: null }, ...peers];
  } catch {
    // The other poll says so.
  }
  showRouters(all, before);
  if (all.length !== 1) setTimeout(() => pollPeers(all), 1000);
}

addEventListener("resize", () => drawChart(lines.get(STORE)?.points.at(-1)?.time ?? 0));
poll(null);
pollPeers([]);
