// Which part of the graph is in sight.

const READABLE = 0.55;
const camera = { x: 0, y: 0, scale: 1, bounds: { x: 0, y: 0, width: 1, height: 1 }, isByHand: false };

const sight = () => byId("stage").getBoundingClientRect();
const scaleToFit = ({ width, height }) => Math.min(1.2, sight().width / width, sight().height / height);

// `x` and `y` are the point of the graph that is in the middle.
function look(x, y, scale) {
  const { bounds } = camera, whole = scaleToFit(bounds);
  scale = Math.min(2.5, Math.max(scale, whole));
  const [width, height] = [sight().width / scale, sight().height / scale];
  const within = (middle, seen, start, size) =>
    seen >= size ? start + size / 2 : Math.min(Math.max(middle, start + seen / 2), start + size - seen / 2);
  x = within(x, width, bounds.x, bounds.width);
  y = within(y, height, bounds.y, bounds.height);
  Object.assign(camera, { x, y, scale });
  const frame = { x: x - width / 2, y: y - height / 2, width, height };
  filled(byId("graph"), { viewBox: Object.values(frame).join(" ") }, []).classList.toggle("far", scale < READABLE);
  filled(byId("frame"), frame, []);
  byId("callout").style.setProperty("--scale", scale);
  filled(byId("map"), { viewBox: Object.values(bounds).join(" ") }, []).toggleAttribute("hidden", scale <= whole * 1.01);
}

// All of the graph if that can be read, or else the part around a point.
function lookAround(point) {
  const whole = scaleToFit(camera.bounds);
  look(point.x, point.y, whole >= READABLE ? whole : 0.85);
}

function lookByHand(x, y, scale) {
  camera.isByHand = true;
  look(x, y, scale);
}

const pointOf = (event, id) =>
  new DOMPoint(event.clientX, event.clientY).matrixTransform(byId(id).getScreenCTM().inverse());

byId("graph").addEventListener("wheel", event => {
  event.preventDefault();
  const { x, y } = pointOf(event, "graph");
  const scale = Math.min(2.5, camera.scale * Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)));
  const share = camera.scale / scale;
  lookByHand(x + (camera.x - x) * share, y + (camera.y - y) * share, scale);
}, { passive: false });

byId("graph").onpointermove = ({ buttons, movementX, movementY }) => {
  const { x, y, scale } = camera;
  if (buttons === 1) lookByHand(x - movementX / scale, y - movementY / scale, scale);
};

byId("map").onpointerdown = byId("map").onpointermove = event => {
  const { x, y } = pointOf(event, "map");
  if (event.buttons === 1) lookByHand(x, y, camera.scale);
};

byId("closer").onclick = () => lookByHand(camera.x, camera.y, camera.scale * 1.4);
byId("further").onclick = () => lookByHand(camera.x, camera.y, camera.scale / 1.4);
byId("fit").onclick = () => lookByHand(0, 0, 0);
