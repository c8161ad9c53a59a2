// Elements and numbers. Users' text only ever becomes a text node.

const byId = id => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (name, attributes, ...children) => filled(document.createElement(name), attributes, children);
const svg = (name, attributes, ...children) =>
  filled(document.createElementNS(byId("graph").namespaceURI, name), attributes, children);

// Text that has not changed is left alone, so that it can be selected and copied.
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function setChildren(element, children) {
  const isSame = children.length === element.childNodes.length
    && children.every((child, index) => child.isEqualNode(element.childNodes[index]));
  if (!isSame) element.replaceChildren(...children);
}

const withCode = sentence =>
  sentence.split("`").map((part, index) => html(index % 2 ? "code" : "span", {}, part));

const ruler = document.createElement("canvas").getContext("2d");

function widthOf(text, font) {
  ruler.font = `${font} system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

// The middle goes, since names that are alike differ at one end.
function shortened(text, font, width) {
  const all = [...text];
  for (let kept = Math.min(all.length, 48); widthOf(text, font) > width && kept > 2; kept--) {
    text = `${all.slice(0, Math.ceil(kept / 2)).join("")}\u2026${all.slice(-(kept >> 1)).join("")}`;
  }
  return text;
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const exact = count => count.toLocaleString("en");
const brief = count => compact.format(count);
const briefRate = rate => rate === null ? "\u2013" : brief(rate < 10 ? +rate.toFixed(1) : Math.round(rate));

function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

const SIGNS = {
  held: "\u25a1", idle: "\u25cb", busy: "\u25cf", blocked: "\u25a0", unread: "\u25c6", done: "\u2713",
  closed: "\u2205", failed: "\u2715", interrupted: "\u2013", aborted: "\u2715", flowing: "\u25ba", stalled: "\u25b2",
};
const signed = state => `${SIGNS[state]} ${state}`;
