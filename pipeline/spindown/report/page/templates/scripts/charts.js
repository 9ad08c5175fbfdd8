// Line charts in SVG. They are drawn for the width that the page gives them, and scale on paper.

// Round numbers from low to high, at most about `most` of them, each with its label.
function ticks([low, high], most) {
  const least = (high - low) / Math.max(most, 2);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((k) => k * decade).find((size) => size >= least);
  const first = Math.ceil(low / step);
  const values = indices(Math.floor(high / step) - first + 1).map((k) =>
    Number(((first + k) * step).toPrecision(10)),
  );
  return values.map((value) => [value, withMinus(String(value))]);
}

class Chart {
  // x and y are the ranges of the axes.
  constructor(svg, { x, y, height, label, xTicks, yTicks }) {
    const margin = { left: yTicks?.length === 0 ? 12 : 42, right: 12, top: 6, bottom: 40 };
    const width = Math.max(svg.clientWidth, 200) - margin.left - margin.right;
    svg.replaceChildren();
    svg.setAttribute(
      "viewBox",
      `0 0 ${width + margin.left + margin.right} ${height + margin.top + margin.bottom}`,
    );
    this.x = (value) => (width * (value - x[0])) / (x[1] - x[0]);
    this.y = (value) => (height * (y[1] - value)) / (y[1] - y[0]);
    this.yRange = y;

    // A nested svg element clips what is drawn in it.
    this.plot = add(svg, "svg", { x: margin.left, y: margin.top, width, height });
    const axes = add(svg, "g", { transform: `translate(${margin.left} ${margin.top})` });
    let frame = `M0 0H${width}V${height}H0Z`;
    for (const [tick, text] of xTicks ?? ticks(x, width / 55)) {
      frame += `M${this.x(tick)} ${height}v4`;
      add(axes, "text", { x: this.x(tick), y: height + 17, "text-anchor": "middle" }, text);
    }
    for (const [tick, text] of yTicks ?? ticks(y, height / 30)) {
      frame += `M0 ${this.y(tick)}h-4`;
      add(axes, "text", { x: -7, y: this.y(tick) + 4, "text-anchor": "end" }, text);
    }
    add(axes, "path", { d: frame, class: "axis" });
    add(axes, "text", { x: width / 2, y: height + 35, "text-anchor": "middle" }, label);
  }

  // Join the points, with a gap wherever y is NaN.
  line(xs, ys, className) {
    const steps = ys.map((y, k) => {
      if (Number.isNaN(y)) return "";
      const pen = k > 0 && !Number.isNaN(ys[k - 1]) ? "L" : "M";
      return `${pen}${this.x(xs[k]).toFixed(1)} ${this.y(y).toFixed(1)}`;
    });
    return add(this.plot, "path", { d: steps.join(""), class: className });
  }

  upright(x, className) {
    return this.line([x, x], this.yRange, className);
  }

  shade([from, to], className) {
    add(this.plot, "rect", {
      x: this.x(from),
      width: this.x(to) - this.x(from),
      height: "100%",
      class: className,
    });
  }
}

// The cubic through the four values nearest to a fractional index.
function interpolate(values, at) {
  const nodes = indices(4).map((k) => k + clamp(Math.floor(at) - 1, 0, values.length - 4));
  const weight = (node) =>
    nodes.reduce(
      (product, other) => (other === node ? product : (product * (at - other)) / (node - other)),
      1,
    );
  return nodes.reduce((sum, node) => sum + weight(node) * values[node], 0);
}

// Draw a record's pooled likelihood, if it has one.
function drawLikelihood(record) {
  const { likelihood, timescales = [] } = data.map;
  const stored =
    record === undefined
      ? []
      : [
          ...(likelihood?.subarray(record * timescales.length, (record + 1) * timescales.length) ??
            []),
        ];
  const days = cellColumns.pooled_damping_timescale?.[record];
  byId("likelihood-figure").hidden = !(stored[0] >= 0 && days > 0);
  if (byId("likelihood-figure").hidden) return;
  const x = [timescales[0], timescales.at(-1)].map(Math.log);
  const chart = new Chart(byId("likelihood"), {
    x,
    y: [0, 1.08],
    height: 96,
    label: "Timescale (days)",
    xTicks: [0.2, 0.5, 1, 2, 5, 10, 20].map((tick) => [Math.log(tick), tick]),
    yTicks: [],
  });
  const ends = ["lower", "upper"].map(
    (end) => cellColumns[`pooled_damping_timescale_${end}`][record],
  );
  if (ends[0] <= ends[1])
    chart.shade(
      ends.map((end) => clamp(Math.log(end), ...x)),
      "interval",
    );
  const logs = stored.map((hundredths) => -((hundredths / 100) ** 2) / 2);
  const fine = evenly([0, logs.length - 1], 321).map((at) => interpolate(logs, at));
  const peak = Math.max(...fine);
  chart.line(
    evenly(x, fine.length),
    fine.map((value) => Math.exp(value - peak)),
    "likelihood",
  );
  const truth = cellColumns.true_damping_timescale?.[record];
  if (truth) chart.upright(Math.log(truth), "truth");
}

function drawTrack(lon, lat) {
  const [[west, east], [south, north]] = [range(lon), range(lat)];
  const pole = north > 75 ? 1 : south < -75 ? -1 : 0;
  const frame = { pole, meridian: pole && 30 * Math.round(lon[0] / 30) };
  const points = lon.map((value, k) => project(frame, value, lat[k]));
  const [[left, right], [bottom, top]] = [0, 1].map((k) => range(points.map((point) => point[k])));
  const stretch = pole || east - west > 180 ? 1 : 1 / Math.cos(((south + north) / 2) * RADIANS);
  const [wide, high] = [
    Math.max(0.65 * (right - left), 0.4 * stretch),
    Math.max(0.65 * (top - bottom), 0.4),
  ];
  const [x, y] = [(left + right) / 2, (bottom + top) / 2];
  const chart = new Globe(byId("track"));
  chart.show(
    { ...frame, edges: [x - wide, y - high, x + wide, y + high], shape: (stretch * high) / wide },
    216,
    216,
  );
  chart.clear();
  chart.drawGraticule();
  chart.drawLand();
  chart.drawLabels();
  chart.drawTrack(lon, lat);
}

function drawVelocity(curves, days, start) {
  const [east, north] = [curves.east, curves.north].map(valuesOf);
  const [least, greatest] = range([...east, ...north]);
  const room = 0.05 * (greatest - least) + 0.001;
  const y = [least - room, greatest + room];
  const chart = new Chart(byId("velocity"), {
    x: [0, days],
    y,
    height: 180,
    label: `Days since ${start}`,
  });
  chart.line(evenly([0, days], east.length), east, "east");
  chart.line(evenly([0, days], north.length), north, "north");
}

function drawSpectra(curves) {
  const periodogram = valuesOf(curves.periodogram);
  const spectra = curves.fits.map(({ spectrum }) => valuesOf(spectrum));
  // The limits hold the fits, and all but the periodogram's deepest troughs.
  const sorted = periodogram.filter(Number.isFinite).sort((a, b) => a - b);
  const [low, high] = range([
    sorted[Math.floor(0.02 * sorted.length)],
    sorted.at(-1),
    ...spectra.flat(),
  ]);
  const y = Number.isFinite(low) ? [low - 3, high + 3] : [-60, 0];
  const chart = new Chart(byId("spectra"), {
    x: curves.frequencies,
    y,
    height: 240,
    label: "Frequency (cycles/day)",
  });
  const frequency = evenly(curves.frequencies, periodogram.length);
  const inside = frequency.map((f) => curves.band.some(([from, to]) => from < f && f < to));
  // The dashes reach the band's first frequency, so that the two lines meet.
  const outside = inside.map((_, k) => !(inside[k - 1] && inside[k] && inside[k + 1]));
  const only = (chosen, values) => values.map((value, k) => (chosen[k] ? value : NaN));
  chart.line(frequency, periodogram, "periodogram");
  for (const f of curves.inertial) chart.upright(f, "inertial");
  Object.entries(curves.tides).forEach(([name, f], k) => {
    const [left, bottom] = [chart.x(f), chart.y(y[0])];
    add(chart.plot, "path", { d: `M${left} ${bottom}v-14`, "data-model": "tidal" });
    // The tides come in close pairs, so their names point away from each other.
    const [dx, anchor] = (k % 2 === 0) === f > 0 ? [-3, "end"] : [3, "start"];
    add(chart.plot, "text", { x: left + dx, y: bottom - 3, "text-anchor": anchor }, name);
  });
  byId("estimates").replaceChildren();
  curves.fits.forEach(({ model, estimate }, k) => {
    chart.line(frequency, only(inside, spectra[k]), "fit").dataset.model = model;
    chart.line(frequency, only(outside, spectra[k]), "outside").dataset.model = model;
    add(byId("estimates"), "span", { class: "key", "data-model": model }, estimate);
  });
  const floor = curves.floor ? valuesOf(curves.floor) : [];
  if (floor.some((value) => value > y[0])) {
    chart.line(frequency, floor, "floor").dataset.model = "tidal";
    add(byId("estimates"), "span", { class: "key floor", "data-model": "tidal" }, "noise floor");
  }
}
