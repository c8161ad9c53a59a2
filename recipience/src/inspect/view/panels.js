// The heading, the notes, the table and one node's details.

const MOST_ROWS = 300;
let chosen = null;

function classesOf(flow, verdict, index) {
  const cause = index === verdict.cause ? `cause ${verdict.tone === "failed" ? "" : "slowest"}` : "";
  return `${flow.nodes[index].state} ${cause} ${index === chosen ? "chosen" : ""}`;
}

const pair = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));

function drawHeading(flow, verdict) {
  const title = `${SIGNS[verdict.tone]} ${verdict.title}`;
  document.title = title;
  byId("status").className = verdict.tone;
  setText(byId("status"), title);
  setChildren(byId("diagnosis"), withCode(flow.diagnosis));
  const sum = key => brief(flow.nodes.reduce((total, node) => total + node[key], 0));
  const figures = [["nodes", exact(flow.nodes.length)], ["backlog", sum("backlog")], ["dropped", sum("dropped")], ["caught", sum("caught")]];
  if (flow.age !== null) figures.push(["oldest item", duration(flow.age)]);
  setChildren(byId("figures"), figures.map(pair));

  const note = (tone, word, text) => html("li", { class: tone }, html("b", {}, `${SIGNS[tone]} ${word}`), ...withCode(text));
  const errors = flow.nodes.filter(node => node.state === "failed" && node.error);
  setChildren(byId("notes"), [
    ...errors.map(node => note("failed", "Error", node.error)),
    ...flow.warnings.map(warning => note("stalled", "Warning", warning)),
  ]);
  byId("cause").hidden = verdict.cause === null;
}

// Rows keep the flow's order, so that they hold still. Only trouble goes to the top.
function drawTable(flow, verdict) {
  const sought = byId("search").value.toLowerCase(), rows = byId("rows");
  const isFirst = index => verdict.isAlarming && index === verdict.cause;
  const found = [...flow.nodes.keys()].filter(index => flow.nodes[index].label.toLowerCase().includes(sought));
  const shown = found.sort((one, other) => isFirst(other) - isFirst(one)).slice(0, MOST_ROWS);
  while (rows.children.length > shown.length) rows.lastChild.remove();
  shown.forEach((index, place) => {
    const node = flow.nodes[index];
    const row = rows.children[place] ?? rows.appendChild(html("tr", { tabindex: 0 }, ...[0, 1, 2, 3].map(() => html("td", {}))));
    [node.label, signed(node.state), briefRate(node.rate), brief(node.backlog)].forEach((text, cell) => setText(row.children[cell], text));
    row.title = node.label;
    row.className = classesOf(flow, verdict, index);
    row.onclick = () => goTo(index);
    row.onkeydown = event => { if (event.key === "Enter") goTo(index); };
  });
}

function drawDetails(flow, verdict) {
  const node = flow.nodes[chosen ?? (verdict.isAlarming ? verdict.cause : null)];
  if (!node) return byId("details").replaceChildren();
  const time = (seconds, share) => duration(seconds) + (share === null || node.crowd ? "" : `, now ${Math.min(100, Math.round(share * 100))}%`);
  const counts = { in: node.itemsIn, out: node.itemsOut, running: node.running, backlog: node.backlog };
  const losses = ["skipped", "dropped", "caught"].filter(key => node[key] > 0).map(key => [key, node[key]]);
  const pairs = [
    ...(node.item ? [["item", node.item]] : []),
    ...[...Object.entries(counts), ...losses].map(([name, count]) => [name, exact(count)]),
    ["busy", time(node.busy, node.busyShare)],
    ["blocked", time(node.blocked, node.blockedShare)],
    ...node.meta,
    ...(node.error && node.state !== "failed" ? [["error", node.error]] : []),
    ...(node.crowd?.listed ?? []).map(member => [member.label, `${member.state}, ${exact(member.backlog)} waiting`]),
  ];
  setChildren(byId("details"), [html("h2", {}, node.label), html("dl", {}, ...pairs.map(pair))]);
}
