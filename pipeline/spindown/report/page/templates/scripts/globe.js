// A canvas that shows a part of the globe, with its land and graticule.

const RADIANS = Math.PI / 180;
const GRATICULE_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90, 180];
const INK = "#1d2430";

// The projections of report/extent.py: polar stereographic about a `pole` of 1 or -1, and
// equirectangular for 0. Near the pole, one unit is a degree of latitude.
function project({ pole, meridian }, lon, lat) {
  if (!pole) return [lon, lat];
  const radius = (2 / RADIANS) * Math.tan((Math.min(90 - pole * lat, 170) * RADIANS) / 2);
  const turn = (lon - meridian) * RADIANS;
  return [radius * Math.sin(turn), -pole * radius * Math.cos(turn)];
}

function unproject({ pole, meridian }, x, y) {
  if (!pole) return [x, y];
  const fromPole = (2 * Math.atan((Math.hypot(x, y) * RADIANS) / 2)) / RADIANS;
  return [meridian + Math.atan2(x, -pole * y) / RADIANS, pole * (90 - fromPole)];
}

const shores = new Map();

// The land's outlines as projected paths, each with its left, bottom, right and top.
function shoresOf(detail, frame) {
  const key = `${detail} ${frame.pole} ${frame.meridian}`;
  if (shores.has(key)) return shores.get(key);
  const { lon, lat, sizes } = data.map.land[detail];
  const steps = data.map.land.stepsInADegree;
  const outlines = [];
  let first = 0;
  for (const size of sizes) {
    const path = new Path2D();
    let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
    let inHemisphere = false;
    for (let k = first; k < first + size; k++) {
      const [x, y] = project(frame, lon[k] / steps, lat[k] / steps);
      path.lineTo(x, y);
      [left, bottom, right, top] = [
        Math.min(left, x),
        Math.min(bottom, y),
        Math.max(right, x),
        Math.max(top, y),
      ];
      inHemisphere ||= frame.pole * lat[k] > -55 * steps;
    }
    if (inHemisphere) outlines.push({ path, left, bottom, right, top });
    first += size;
  }
  return shores.set(key, outlines).get(key);
}

class Globe {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
  }

  // Show a frame: its projection, its `edges` in that, and its `shape`, height over width.
  show(frame, leastHeight, greatestHeight) {
    const [left, bottom, right, top] = frame.edges;
    this.frame = frame;
    this.width = Math.max(this.canvas.clientWidth, 100);
    this.height = Math.round(clamp(this.width * frame.shape, leastHeight, greatestHeight));
    this.stretch = (frame.shape * (right - left)) / (top - bottom);
    this.scale = this.homeScale = Math.min(this.width, this.height / frame.shape) / (right - left);
    this.centre = [(left + right) / 2, (bottom + top) / 2];
    this.density = Math.max(devicePixelRatio, 2); // Sharp on paper too.
    this.canvas.width = this.width * this.density;
    this.canvas.height = this.height * this.density;
    this.pan(0, 0);
  }

  pan(right, down) {
    const reach = this.frame.pole
      ? 115
      : Math.max(90 - this.height / 2 / this.scale / this.stretch, 0);
    const x = this.centre[0] - right / this.scale;
    const y = this.centre[1] + down / this.scale / this.stretch;
    this.centre = [this.frame.pole ? clamp(x, -reach, reach) : x, clamp(y, -reach, reach)];
  }

  // Zoom about a point of the canvas.
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const before = this.scale;
    const least = Math.min(this.homeScale, this.width / (this.frame.pole ? 230 : 360));
    this.scale = clamp(before * factor, least, Math.max(this.homeScale * 4, this.width / 2));
    const grown = this.scale / before - 1;
    this.pan(grown * (this.width / 2 - x), grown * (this.height / 2 - y));
  }

  // Add whole turns to a longitude, to bring it nearest to the middle of a flat map.
  near(lon) {
    return this.frame.pole ? lon : lon - 360 * Math.round((lon - this.centre[0]) / 360);
  }

  toCanvas(lon, lat) {
    const [x, y] = project(this.frame, lon, lat);
    return [
      this.width / 2 + this.scale * (x - this.centre[0]),
      this.height / 2 - this.scale * this.stretch * (y - this.centre[1]),
    ];
  }

  toPlane(x, y) {
    return [
      this.centre[0] + (x - this.width / 2) / this.scale,
      this.centre[1] - (y - this.height / 2) / this.scale / this.stretch,
    ];
  }

  toGlobe(x, y) {
    return unproject(this.frame, ...this.toPlane(x, y));
  }

  holds([x, y], inset = 0) {
    return x >= inset && x <= this.width - inset && y >= inset && y <= this.height - inset;
  }

  clear() {
    this.pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    this.pen.lineJoin = "round";
    this.pen.fillStyle = "#f3f4f6";
    this.pen.fillRect(0, 0, this.width, this.height);
    const [top, bottom] = this.frame.pole
      ? [0, this.height]
      : [90, -90].map((lat) => this.toCanvas(0, lat)[1]);
    this.pen.fillStyle = "white";
    this.pen.fillRect(0, top, this.width, bottom - top);
  }

  paint(path, fill, stroke = null, width = 1) {
    Object.assign(this.pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
    if (fill) this.pen.fill(path);
    if (stroke) this.pen.stroke(path);
  }

  // Join points of longitude and latitude.
  path(points) {
    const path = new Path2D();
    for (const point of points) path.lineTo(...this.toCanvas(...point));
    return path;
  }

  dot(lon, lat, radius) {
    const path = new Path2D();
    path.arc(...this.toCanvas(lon, lat), radius, 0, 2 * Math.PI);
    return path;
  }

  // Draw a track, with a circle at its start.
  drawTrack(lon, lat) {
    const turns = this.near(lon[0]) - lon[0];
    const path = this.path(lon.map((value, k) => [value + turns, lat[k]]));
    this.paint(path, null, "white", 3);
    this.paint(path, null, INK, 1.2);
    this.paint(this.dot(lon[0] + turns, lat[0], 3.5), "white", INK, 1.5);
  }

  drawLand() {
    const [[left, top], [right, bottom]] = [
      this.toPlane(0, 0),
      this.toPlane(this.width, this.height),
    ];
    const [west, south, east, north] = data.map.land.detailedIn;
    const [lon, lat] = unproject(this.frame, ...this.centre);
    const detailed =
      this.scale > 9 && lat >= south && lat <= north && modulo(lon - west, 360) <= east - west;
    const [first, last] = this.frame.pole ? [0, 0] : [left, right].map((x) => Math.round(x / 360));
    const [x, y] = [this.scale, this.scale * this.stretch];
    const land = new Path2D();
    for (let offset = 360 * first; offset <= 360 * last; offset += 360) {
      const toCanvas = new DOMMatrix([x, 0, 0, -y, x * (offset - left), y * top]);
      for (const one of shoresOf(detailed ? "detailed" : "crude", this.frame)) {
        const inView =
          one.left + offset < right &&
          one.right + offset > left &&
          one.bottom < top &&
          one.top > bottom;
        if (inView && x * (one.right - one.left) > 1) land.addPath(one.path, toCanvas);
      }
    }
    // The land is drawn over its shore, to hide the cuts at 0° and 180° that divide a continent.
    this.paint(land, null, "#a09e98", 1.2);
    this.paint(land, "#e3e1db", "#e3e1db", 0.3);
  }

  // The parallels and the meridians in view, each as a label and a function from 0..1 to a position.
  graticule() {
    const edge = evenly([0, 1], 9);
    const seen = edge.flatMap((x) =>
      edge.map((y) => this.toGlobe(x * this.width, y * this.height)),
    );
    const { pole } = this.frame;
    const [middle] = unproject(this.frame, ...this.centre);
    let [west, east] = range(
      seen.map(([lon]) => (pole ? middle + modulo(lon - middle + 180, 360) - 180 : lon)),
    );
    let [south, north] = range(seen.map(([, lat]) => clamp(lat, -90, 90)));
    const atPole = pole && this.holds(this.toCanvas(0, 90 * pole), -20);
    if (atPole) [west, east] = [this.frame.meridian + 45, this.frame.meridian + 405];
    if (atPole) [south, north] = pole > 0 ? [south, 90] : [-90, north];
    const rounds = (low, high, most) => {
      const step = GRATICULE_STEPS.find((size) => (high - low) / size <= most) ?? 180;
      return indices(Math.floor(high / step) - Math.ceil(low / step) + 1).map(
        (k) => step * (Math.ceil(low / step) + k),
      );
    };
    const [outer, inner] = pole < 0 ? [north, south] : [south, north];
    return [
      ...rounds(south, north, atPole ? 5 : this.height / 55)
        .filter((lat) => Math.abs(lat) < 90)
        .map((lat) => [latitude(lat), (share) => [west + share * (east - west), lat]]),
      ...rounds(west, east - 1e-9, atPole ? 12 : this.width / 70).map((lon) => [
        longitude(lon),
        (share) => [lon, outer + share * (inner - outer)],
      ]),
    ];
  }

  drawGraticule() {
    for (const [, along] of this.graticule()) {
      this.paint(
        this.path(evenly([0, 1], this.frame.pole ? 91 : 2).map(along)),
        null,
        "#e4e7ec",
        0.7,
      );
    }
  }

  // Label each line of the graticule where it first has room.
  drawLabels() {
    Object.assign(this.pen, {
      font: "11px system-ui, sans-serif",
      textAlign: "center",
      textBaseline: "middle",
    });
    Object.assign(this.pen, { fillStyle: "#59616e", strokeStyle: "#ffffffcc", lineWidth: 3 });
    const taken = [];
    for (const [text, along] of this.graticule()) {
      const points = evenly([0, 1], 400).map((share) => this.toCanvas(...along(share)));
      const place = points.find(
        ([x, y]) => x > 20 && x < this.width - 20 && y > 8 && y < this.height - 9,
      );
      if (
        !place ||
        taken.some(([x, y]) => Math.abs(x - place[0]) < 40 && Math.abs(y - place[1]) < 14)
      )
        continue;
      taken.push(place);
      this.pen.strokeText(text, ...place);
      this.pen.fillText(text, ...place);
    }
  }
}
