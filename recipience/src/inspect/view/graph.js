// The cards and arrows. They are made when the flow's shape changes, and only updated otherwise.

const CARD = { width: 176, height: 70 };
const MARGIN = 36;

// A layout is in ranks and lanes, so it can run either way. Cards and captions take turns in the ranks.
const DIRECTIONS = [
  { isAcross: true, pointAt: ([rank, lane]) => ({ x: rank * 146, y: lane * 92 }) },
  { isAcross: false, pointAt: ([rank, lane]) => ({ x: lane * 208, y: rank * 70 }) },
];

const drawing = { shape: "", cards: [], arrows: [] };

function boundsOf({ nodes, edges }, { pointAt }) {
  const points = [...nodes.map(node => node.at), ...edges.flatMap(edge => edge.via)].map(pointAt);
  const span = (axis, size) => {
    const values = points.map(point => point[axis]), least = Math.min(...values);
    return [least - size / 2 - MARGIN, Math.max(...values) - least + size + 2 * MARGIN];
  };
  const [[x, width], [y, height]] = [span("x", CARD.width), span("y", CARD.height)];
  return { x, y, width, height: height + MARGIN };
}

function bestDirection(flow) {
  const [across, down] = DIRECTIONS.map(direction => Math.min(0.9, scaleToFit(boundsOf(flow, direction))));
  return DIRECTIONS[down > across * 1.15 && down >= READABLE ? 1 : 0];
}

function makeCard(node, index, { pointAt }) {
  const { width, height } = CARD, centre = pointAt(node.at);
  const corner = { x: centre.x - width / 2, y: centre.y - height / 2 };
  const box = (name, shift, grow = 0) =>
    svg("rect", { class: name, x: shift - grow, y: shift - grow, width: width + 2 * grow, height: height + 2 * grow, rx: 8 + grow });
  const parts = {
    name: svg("text", { class: "name", x: 10, y: 22 }),
    state: svg("text", { class: "state", x: 10, y: 40 }),
    aside: svg("text", { x: width - 10, y: 40 }),
    track: svg("rect", { class: "track", x: 10, y: 52, width: 44, height: 6, rx: 3 }),
    level: svg("rect", { class: "level", x: 10, y: 52, height: 6, rx: 3 }),
    backlog: svg("text", { x: width - 10, y: 59 }),
  };
  const tag = svg("text", { x: width / 2, y: 2 });
  const group = svg("g", { transform: `translate(${corner.x} ${corner.y})` },
    svg("title", {}, node.label), box("halo", 0, 5), ...(node.crowd ? [box("box", 8), box("box", 4)] : []), box("box", 0),
    ...Object.values(parts), svg("g", { class: "tag" }, svg("rect", { x: 16, y: -10, width: width - 32, height: 17, rx: 8 }), tag));
  group.onclick = () => choose(index);
  const names = ["600 14px", "600 22px"].map(font => shortened(node.label, font, width - 20));
  return { ...parts, names, tag, group, centre, dot: svg("rect", { ...corner, ...CARD }) };
}

function makeArrow(edge, nodes, { isAcross, pointAt }) {
  const [along, aside, half] = isAcross ? ["x", "y", CARD.width / 2] : ["y", "x", CARD.height / 2];
  const via = edge.via.map(pointAt), middle = via[(via.length - 1) >> 1];
  // An edge that goes back keeps off the middle of a card's side, where the others are.
  const border = (node, towards, shift) => {
    const point = pointAt(nodes[node].at);
    point[along] += Math.sign(towards[along] - point[along]) * (half + 1);
    point[aside] += edge.kind === "back" ? shift * (Math.sign(middle[aside] - point[aside]) || 1) : 0;
    return point;
  };
  const isToItself = edge.from === edge.to, heading = edge.from > edge.to ? -1 : 1;
  // It runs straight past its caption.
  const run = isAcross ? 24 * heading : 12 * heading;
  const passing = point => point !== middle || isToItself ? [point] : [-run, run].map(shift => ({ ...point, [along]: point[along] + shift }));
  const points = [border(edge.from, via[0], isToItself ? 10 : 20), ...via.flatMap(passing), border(edge.to, via.at(-1), isToItself ? 26 : 20)];
  const curves = points.slice(1).map((to, index) => {
    const from = points[index], bend = { [along]: (from[along] + to[along]) / 2 };
    return `C${[{ ...from, ...bend }, { ...to, ...bend }, to].map(({ x, y }) => `${x} ${y}`)}`;
  });
  const line = svg("g", { class: `edge ${edge.kind}` }, svg("path", { d: `M${points[0].x} ${points[0].y}${curves.join("")}` }));
  const label = shortened(edge.label, "11px", 92), rate = svg("text", { class: "rate", y: isAcross ? -6 : -2 });
  const width = Math.max(48, widthOf(label, "11px") + 6);
  const caption = svg("g", { class: "caption", transform: `translate(${middle.x} ${middle.y})` },
    svg("title", {}, edge.label), ...(isAcross ? [] : [svg("rect", { x: -width / 2, y: -14, width, height: 28, rx: 6 })]),
    rate, svg("text", { class: "faint", y: isAcross ? 14 : 10 }, label));
  return { line, caption, rate };
}

function makeDrawing(flow) {
  const direction = bestDirection(flow);
  const shape = JSON.stringify([
    direction.isAcross,
    flow.nodes.map(node => [node.label, node.at]),
    flow.edges.map(edge => [edge.from, edge.to, edge.kind, edge.label, edge.via]),
  ]);
  if (shape === drawing.shape) return;
  const cards = flow.nodes.map((node, index) => makeCard(node, index, direction));
  const arrows = flow.edges.map(edge => makeArrow(edge, flow.nodes, direction));
  Object.assign(drawing, { shape, cards, arrows });
  byId("world").replaceChildren(...arrows.map(it => it.line), ...arrows.map(it => it.caption), ...cards.map(it => it.group));
  byId("dots").replaceChildren(...cards.map(card => card.dot));
  camera.bounds = boundsOf(flow, direction);
}

function asideOf(node) {
  if (node.crowd) return [`${exact(node.crowd.size)} here`, "faint"];
  if (node.dropped > 0) return [`${brief(node.dropped)} dropped`, "losses"];
  return [node.running > 0 ? `${brief(node.running)} running` : "", "faint"];
}

function updateCard(card, node, classes, longest) {
  for (const element of [card.group, card.dot]) element.setAttribute("class", `node ${classes}`);
  const showsLosses = node.dropped > 0 && node.backlog === 0;
  const [aside, tone] = showsLosses && !node.crowd ? ["", ""] : asideOf(node);
  const backlog = showsLosses ? `${brief(node.dropped)} dropped` : `${brief(node.backlog)} ${node.isFull ? "waiting, full" : "waiting"}`;
  setText(card.state, signed(node.state));
  setText(card.aside, aside);
  setText(card.backlog, backlog);
  card.aside.setAttribute("class", `end ${tone}`);
  card.backlog.setAttribute("class", `end ${showsLosses ? "losses" : node.backlog ? "" : "faint"}`);
  card.level.setAttribute("width", 44 * (node.isFull ? 1 : Math.log1p(node.backlog) / Math.log1p(longest)));
}

function drawGraph(flow, verdict) {
  byId("undrawn").hidden = flow.isDrawn;
  for (const part of document.querySelectorAll("#graph, #map, nav")) part.toggleAttribute("hidden", !flow.isDrawn);
  if (!flow.isDrawn) return;
  makeDrawing(flow);
  const longest = Math.max(1000, ...flow.nodes.map(node => node.backlog));
  drawing.cards.forEach((card, index) => {
    updateCard(card, flow.nodes[index], classesOf(flow, verdict, index), longest);
    setText(card.tag, index === verdict.cause ? verdict.tag : "");
  });
  drawing.arrows.forEach((arrow, index) => {
    const { rate, count } = flow.edges[index];
    setText(arrow.rate, count === null ? "" : verdict.isOver || rate === null ? `${brief(count)} in all` : `${briefRate(rate)}/s`);
    arrow.line.classList.toggle("moving", rate > 0);
    arrow.line.style.setProperty("--weight", Math.min(3.5, 1.3 + Math.log10(1 + rate) / 2.5));
  });
  if (camera.isByHand) look(camera.x, camera.y, camera.scale);
  else if (verdict.isAlarming) lookAround(drawing.cards[verdict.cause].centre);
  else lookAround(drawing.cards[0].centre);
  drawCallout(flow, verdict);
  drawNames();
}

// From afar no card can be read, so the cause gets a label that keeps its size.
function drawCallout({ nodes }, { cause, tag, tone }) {
  if (cause === null) return byId("callout").replaceChildren();
  const text = `${shortened(nodes[cause].label, "700 13px", 180)} ${tag}`, width = widthOf(text, "700 13px") + 20;
  const { x, y } = drawing.cards[cause].centre;
  filled(byId("callout"), { class: tone === "failed" ? tone : "slowest", transform: `translate(${x} ${y - CARD.height / 2})` }, [])
    .replaceChildren(svg("g", {}, svg("path", { d: "M0-3-7-13H7z" }), svg("rect", { x: -width / 2, y: -36, width, height: 24, rx: 12 }), svg("text", { y: -19.5 }, text)));
}

function drawNames() {
  drawing.cards.forEach(card => setText(card.name, card.names[+(camera.scale < READABLE)]));
}

new MutationObserver(drawNames).observe(byId("graph"), { attributeFilter: ["class"] });
