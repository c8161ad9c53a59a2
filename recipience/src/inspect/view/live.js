// Asks the page's own address again and again, and works out what has changed.

const REFRESH = 1000, PATIENCE = 4000, SAMPLES_PER_RATE = 4, STALLED_AFTER = 3;
const ENDINGS = ["done", "closed", "failed", "interrupted", "aborted"];

// The newest is last.
let samples = [];
let stillness = { holder: null, progress: 0, since: 0 };
let verdict, heardAt;

// Counts that fall belong to a server that has started again.
function continues(flow, last) {
  const follows = (node, index) => {
    const before = last.nodes[index];
    return before?.label !== node.label || node.itemsIn >= before.itemsIn;
  };
  return flow.nodes[0]?.label === last.nodes[0]?.label && flow.nodes.every(follows);
}

function addRates(flow, first) {
  const rate = (now, before) =>
    flow === first || now === null || (before ?? null) === null ? null : Math.max(0, now - before) / (flow.time - first.time);
  flow.nodes.forEach((node, index) => {
    const before = first.nodes[index]?.label === node.label ? first.nodes[index] : {};
    node.rate = rate(node.itemsOut, before.itemsOut);
    node.busyShare = rate(node.busy, before.busy);
    node.blockedShare = rate(node.blocked, before.blocked);
  });
  const keyOf = (edge, { nodes }) => JSON.stringify([nodes[edge.from].label, nodes[edge.to].label, edge.label]);
  const counts = new Map(first.edges.map(edge => [keyOf(edge, first), edge.count]));
  for (const edge of flow.edges) edge.rate = rate(edge.count, counts.get(keyOf(edge, flow)));
}

// A node that gathers gets on with its work by taking items, too.
const progressOf = node => node.itemsIn - node.backlog - node.dropped + node.itemsOut;

function judge(flow) {
  const { nodes, holder, failed } = flow, progress = holder === null ? 0 : progressOf(nodes[holder]);
  if (holder !== stillness.holder || progress !== stillness.progress) stillness = { holder, progress, since: flow.time };
  const still = flow.time - stillness.since, has = state => nodes.some(node => node.state === state);
  const isOver = nodes.every(node => ENDINGS.includes(node.state));
  const isMoving = nodes.some(node => node.rate > 0);
  const plain = (tone, title) => ({ tone, title, isOver, cause: null, isAlarming: false });
  if (failed !== null) return { ...plain("failed", isOver ? "Failed" : "Failed in part"), cause: failed, tag: "failed here", isAlarming: true };
  if (has("aborted")) return plain("aborted", "Aborted");
  if (isOver) return plain("done", "Ended");
  if (has("held")) return plain("held", "Not started");
  if (holder !== null && still >= STALLED_AFTER) {
    const [title, tag] = isMoving ? ["Partly stalled", "has stalled"] : ["Stalled", "holds the flow up"];
    return { ...plain("stalled", `${title} for at least ${duration(still)}`), cause: holder, tag, isAlarming: true };
  }
  // A node that had a backlog for a moment is not worth pointing at.
  const slowest = samples.length > 1 && samples.slice(-3).every(sample => sample.holder === holder) ? { cause: holder, tag: "sets the pace" } : {};
  if (isMoving) return { ...plain("flowing", "Flowing"), ...slowest };
  return { ...(holder === null && samples.length > 1 ? plain("idle", "Idle") : plain("busy", "Running")), ...slowest };
}

function draw() {
  for (const drawPart of [drawHeading, drawTable, drawDetails, drawGraph]) drawPart(samples.at(-1), verdict);
}

function take(page) {
  const flow = { ...JSON.parse(page.getElementById("data").textContent), time: performance.now() / 1000 };
  if (samples.length > 0 && !continues(flow, samples.at(-1))) forget();
  samples = [...samples.slice(1 - SAMPLES_PER_RATE), flow];
  addRates(flow, samples[0]);
  [verdict, heardAt] = [judge(flow), new Date()];
}

function forget() {
  [samples, stillness] = [[], { holder: null }];
}

function choose(index) {
  chosen = chosen === index ? null : index;
  draw();
}

function goTo(index) {
  const centre = drawing.cards[index]?.centre;
  if (centre) lookByHand(centre.x, centre.y, camera.scale < READABLE ? 0.85 : camera.scale);
  chosen = index;
  draw();
}

async function ask() {
  const response = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(PATIENCE) })
    .catch(() => Promise.reject(new Error("does not answer")));
  if (!response.ok) throw new Error(`answers with status ${response.status}`);
  const text = await response.text().catch(() => Promise.reject(new Error("broke off its answer")));
  const page = new DOMParser().parseFromString(text, "text/html");
  if (!page.getElementById("data")) throw new Error("answers with another page");
  return page;
}

async function refresh() {
  const lost = byId("lost");
  try {
    // A tab that nobody sees costs the server nothing.
    if (document.hidden) return;
    const page = await ask();
    if (Date.now() - heardAt > PATIENCE + REFRESH) samples = [];
    take(page);
    lost.hidden = true;
    draw();
  } catch (error) {
    setText(lost, `Connection lost: the server ${error.message}. This is the flow as it was at ${heardAt.toLocaleTimeString()}. Trying again\u2026`);
    document.title = "Connection lost";
    lost.hidden = false;
  } finally {
    document.body.classList.toggle("lost", !lost.hidden);
    setTimeout(refresh, REFRESH);
  }
}

byId("search").oninput = draw;
byId("cause").onclick = () => goTo(verdict.cause);
take(document);
draw();
new ResizeObserver(() => samples.length > 0 && draw()).observe(byId("stage"));
if (location.protocol.startsWith("http")) setTimeout(refresh, REFRESH / 2);
