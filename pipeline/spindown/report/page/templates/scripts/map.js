// The live map: drawing it, and moving about it by mouse, touch and keyboard.

const NO_VALUE = "#e6edf5";
const DRAG = 5; // pixels; a pointer that moves less than this has clicked
const FINGER = 14; // pixels; a tap this near to a cell with data means that cell
const POLAR_REACH = 55; // degrees from the pole, in the polar views
const MARKERS = {
  atLeast: [
    [0, -1.1],
    [1.1, 0.9],
    [-1.1, 0.9],
  ],
  atMost: [
    [0, 1.1],
    [1.1, -0.9],
    [-1.1, -0.9],
  ],
  uncertain: [
    [-0.85, -0.85],
    [0.85, -0.85],
    [0.85, 0.85],
    [-0.85, 0.85],
  ],
  noOscillation: [
    [-0.7, -0.7],
    [0.7, 0.7],
    [0, 0],
    [0.7, -0.7],
    [-0.7, 0.7],
    [0, 0],
  ],
};

const globe = new Globe(byId("map"));
let onMap = null; // What drawMap was last given.
let backdrop = {};
let drawingSoon = false;

function frameMap() {
  const pole = { north: 1, south: -1 }[byId("view").value];
  const edges = [-1, -1, 1, 1].map((sign) => sign * POLAR_REACH);
  const frame = {
    data: data.map.home,
    world: { pole: 0, meridian: 0, edges: [20, -90, 380, 90], shape: 0.5 },
  }[byId("view").value] ?? { pole, meridian: 0, edges, shape: 1 };
  globe.show(frame, Math.min(400, 0.72 * globe.canvas.clientWidth), 540);
}

// A cell's outline and middle on the canvas, and the length of its shortest side.
function shapeOf(cell, turns = 0) {
  const [middle, lat] = middleOf(cell);
  const lon = globe.near(middle) + 360 * turns;
  const half = degrees / 2;
  const arc = evenly([lon - half, lon + half], globe.frame.pole ? 7 : 2);
  const corners = [
    ...arc.map((x) => [x, lat - half]),
    ...arc.reverse().map((x) => [x, lat + half]),
  ];
  const across = (from, to) =>
    Math.hypot(...globe.toCanvas(...from).map((x, k) => x - globe.toCanvas(...to)[k]));
  const sides = [
    across([lon - half, lat], [lon + half, lat]),
    across([lon, lat - half], [lon, lat + half]),
  ];
  const middleOnCanvas = globe.toCanvas(lon, lat);
  const path = globe.holds(middleOnCanvas, -Math.max(...sides)) ? globe.path(corners) : null;
  path?.closePath();
  return { path, middle: middleOnCanvas, side: Math.min(...sides) };
}

function markerPath(mark, [x, y], radius) {
  const path = new Path2D();
  for (const [right, down] of MARKERS[mark]) path.lineTo(x + radius * right, y + radius * down);
  path.closePath();
  return path;
}

function hatching(colour) {
  const tile = new OffscreenCanvas(12, 12).getContext("2d");
  Object.assign(tile, { strokeStyle: colour, lineWidth: 1.3 });
  tile.stroke(new Path2D("M-6 6L6 -6M0 12L12 0M6 18L18 6"));
  const pattern = globe.pen.createPattern(tile.canvas, "repeat");
  pattern.setTransform(new DOMMatrix().scale(0.5));
  return pattern;
}
const HATCHES = { onDark: hatching("white"), onLight: hatching(INK) };
const isDark = (hex) =>
  [0.3, 0.59, 0.11].reduce(
    (sum, share, k) => sum + share * parseInt(hex.slice(1 + 2 * k, 3 + 2 * k), 16),
    0,
  ) < 115;

// The colour of one segment's timescale, on a layer's logarithmic scale.
function colourOf({ colours, limits: [low, high] }, days) {
  const shade = Math.floor((colours.length * Math.log(days / low)) / Math.log(high / low));
  return colours[clamp(shade, 0, colours.length - 1)] ?? "white";
}

// Paint a cell. A doubtful value colours only a marker, which is returned, to go above the land.
function paintCell({ path, middle, side }, layer, record) {
  const marks = marksOf(layer, record);
  const colour = layer.colours[layer.shade[record]];
  const marker = marks.find((mark) => mark in MARKERS);
  globe.paint(path, marker ? "white" : (colour ?? NO_VALUE), marker ? "#a9aeb6" : "#ffffff80", 0.6);
  if (marks.includes("tideAtF"))
    globe.paint(path, colour && !marker && isDark(colour) ? HATCHES.onDark : HATCHES.onLight);
  return (
    marker && [
      markerPath(marker, middle, clamp(0.3 * side, 1.5, 16)),
      colour,
      INK,
      colour ? 0.5 : 1.2,
    ]
  );
}

function paintCellsAndLand(layer, subset) {
  const atSeam = !globe.frame.pole && globe.width / globe.scale > 360 - 2 * degrees;
  globe.clear();
  globe.drawGraticule();
  const markers = [];
  for (const record of recordsOfSubset.get(subset) ?? []) {
    const shape = shapeOf(data.map.cell[record]);
    // A cell on the seam of a map of the whole world shows at both sides.
    const again =
      atSeam && shapeOf(data.map.cell[record], shape.middle[0] < globe.width / 2 ? 1 : -1);
    for (const one of [shape, again]) if (one.path) markers.push(paintCell(one, layer, record));
  }
  globe.drawLand();
  for (const marker of markers) if (marker) globe.paint(...marker);
  globe.drawLabels();
}

function paintMap() {
  const { layer, subset, cell, dots, track } = onMap;
  // Choosing a cell changes only what lies on top, so the rest is kept as a picture.
  const shows = JSON.stringify([
    layer.name,
    subset,
    globe.frame,
    globe.centre,
    globe.scale,
    globe.width,
  ]);
  if (backdrop.shows === shows) {
    globe.pen.setTransform(globe.density, 0, 0, globe.density, 0, 0);
    globe.pen.drawImage(backdrop.picture, 0, 0, globe.width, globe.height);
  } else {
    paintCellsAndLand(layer, subset);
    const picture = new OffscreenCanvas(globe.canvas.width, globe.canvas.height);
    picture.getContext("2d").drawImage(globe.canvas, 0, 0);
    backdrop = { shows, picture };
  }
  const chosen = cell !== null && shapeOf(cell);
  if (chosen.path)
    for (const [colour, width] of [
      ["white", 4.5],
      [INK, 2],
    ])
      globe.paint(chosen.path, null, colour, width);
  // A small cell's own segments would hide its colour.
  if (!onMap.dotsInCell || chosen.side > 70) {
    if (track) globe.drawTrack(...track);
    for (const [lon, lat, colour] of dots)
      globe.paint(globe.dot(globe.near(lon), lat, 3), colour, INK, 0.6);
  }
  // At its first size the map lets a finger scroll the page.
  globe.canvas.style.touchAction = globe.scale > 1.01 * globe.homeScale ? "none" : "pan-y";
}

function repaintSoon() {
  if (drawingSoon) return;
  drawingSoon = true;
  requestAnimationFrame(() => {
    drawingSoon = false;
    paintMap();
  });
}

function drawMap(shown) {
  const newKey = shown.layer !== onMap?.layer || shown.subset !== onMap?.subset;
  onMap = shown;
  paintMap();
  if (newKey) drawKey(shown.layer, recordsOfSubset.get(shown.subset) ?? []);
}

function drawKey(layer, records) {
  byId("colours").style.background = `linear-gradient(to right, ${layer.colours})`;
  byId("colour-ticks").replaceChildren();
  for (const [share, text] of layer.ticks)
    add(byId("colour-ticks"), "span", { style: `left: ${100 * share}%` }, text);
  byId("colour-title").textContent = layer.units ? `${layer.title} (${layer.units})` : layer.title;
  byId("meaning").replaceChildren();
  addSentence(byId("meaning"), "span", layer.meaning);
  const used = new Set(
    records.flatMap((record) => (estimateOf(layer, record) ?? { marks: ["empty"] }).marks),
  );
  for (const entry of byId("map-key").children) entry.hidden = !used.has(entry.dataset.mark);
}

// Pan, if need be, until a cell is in view.
function bringIntoView(cell) {
  const [x, y] = shapeOf(cell).middle;
  if (!globe.holds([x, y], 2)) globe.pan(globe.width / 2 - x, globe.height / 2 - y);
}

const pointOf = (event) => {
  const box = globe.canvas.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
};

function cellUnder(point, reach = 0) {
  const cell = cellAt(...globe.toGlobe(...point));
  if (!reach || cell === null || recordOf(cell, onMap.subset) !== undefined) return cell;
  const distance = (one) => Math.hypot(...shapeOf(one).middle.map((x, k) => x - point[k]));
  const near = (recordsOfSubset.get(onMap.subset) ?? [])
    .map((record) => data.map.cell[record])
    .filter((one) => distance(one) < reach);
  return near.sort((a, b) => distance(a) - distance(b))[0] ?? cell;
}

// The cell to which a key leads, or undefined.
function cellAfterKey(key, from) {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[key];
  if (step) return cellAt(...middleOf(from).map((value, k) => value + degrees * step[k])) ?? from;
  const records = (recordsOfSubset.get(onMap.subset) ?? []).filter((record) =>
    estimateOf(onMap.layer, record),
  );
  const cells = records.map((record) => data.map.cell[record]);
  if (key === "PageDown") return cells.find((cell) => cell > from) ?? cells[0];
  if (key === "PageUp") return cells.findLast((cell) => cell < from) ?? cells.at(-1);
}

function showTip(point, describe) {
  const [tip, cell] = [byId("tip"), cellUnder(point)];
  tip.hidden = cell === null;
  if (tip.hidden) return;
  describe(tip, cell);
  const [x, y] = point;
  tip.style.left = `${Math.max(x + 16 + tip.offsetWidth < globe.width ? x + 16 : x - 16 - tip.offsetWidth, 0)}px`;
  tip.style.top = `${y + 16 + tip.offsetHeight < globe.height ? y + 16 : y - 16 - tip.offsetHeight}px`;
}

// `choose` takes a cell, and `describe` fills an element for one.
function listenToMap(choose, describe) {
  const { canvas } = globe;
  const pointers = new Map();
  let moved = 0;
  const zoom = (factor, point) => {
    globe.zoom(factor, point);
    byId("tip").hidden = true;
    repaintSoon();
  };
  const reframe = () => {
    frameMap();
    paintMap();
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    moved = pointers.size ? DRAG : 0;
    pointers.set(event.pointerId, pointOf(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), pointOf(event)];
    if (!before) return event.pointerType === "touch" || showTip(now, describe);
    const [, other] = [...pointers].find(([id]) => id !== event.pointerId) ?? [];
    const [right, down] = [now[0] - before[0], now[1] - before[1]];
    pointers.set(event.pointerId, now);
    moved += Math.hypot(right, down);
    if (moved < DRAG) return;
    const gap = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    globe.pan(right / pointers.size, down / pointers.size);
    zoom(other ? gap(now) / gap(before) : 1, other && now.map((x, k) => (x + other[k]) / 2));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId) || moved >= DRAG) return;
    const cell = cellUnder(pointOf(event), event.pointerType === "touch" ? FINGER : 0);
    if (cell !== null) choose(cell);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => (byId("tip").hidden = true));
  canvas.addEventListener("dblclick", (event) => zoom(2, pointOf(event)));
  canvas.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // The wheel alone scrolls the page.
      event.preventDefault();
      zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), pointOf(event));
    },
    { passive: false },
  );
  const buttons = {
    "zoom-in": () => zoom(1.6),
    "zoom-out": () => zoom(1 / 1.6),
    "zoom-home": reframe,
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
  byId("view").addEventListener("change", reframe);
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const action =
      buttons[{ "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "zoom-home" }[event.key]];
    const cell = cellAfterKey(event.key, onMap.cell);
    if (!action && cell === undefined) return;
    event.preventDefault();
    if (action) return action();
    bringIntoView(cell);
    choose(cell);
  });
}
