// Line charts in SVG, drawn at the size that the page gives them.

const MARGIN = { left: 54, right: 16, top: 8, bottom: 40 };

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// Round numbers from low to high, at most about `most` of them, each with its label.
function ticks([low, high], most) {
  const least = (high - low) / Math.max(most, 2);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((k) => k * decade).find((size) => size >= least);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  const values = Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(10)));
  return values.map((value) => [value, String(value).replace("-", "−")]);
}

// `count` values in equal steps from first to last.
const evenly = ([first, last], count) =>
  Array.from({ length: count }, (_, k) => first + ((last - first) * k) / (count - 1));

class Chart {
  // x and y are the ranges of the axes, and heightFor gives the height that suits a width.
  constructor(svg, { x, y, heightFor, label = "", xTicks, yTicks }) {
    svg.replaceChildren();
    const width = Math.max(svg.clientWidth - MARGIN.left - MARGIN.right, 100);
    const height = heightFor(width);
    svg.setAttribute("height", height + MARGIN.top + MARGIN.bottom);
    this.x = (value) => (width * (value - x[0])) / (x[1] - x[0]);
    this.y = (value) => (height * (y[1] - value)) / (y[1] - y[0]);

    // A nested svg element clips what is drawn in it.
    this.plot = add(svg, "svg", { x: MARGIN.left, y: MARGIN.top, width, height });
    const axes = add(svg, "g", { transform: `translate(${MARGIN.left} ${MARGIN.top})` });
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

  // Join the points, with a gap wherever y is null.
  line(xs, ys, className) {
    const steps = ys.map((y, k) => {
      if (y === null) return "";
      const pen = k > 0 && ys[k - 1] !== null ? "L" : "M";
      return `${pen}${this.x(xs[k]).toFixed(1)} ${this.y(y).toFixed(1)}`;
    });
    return add(this.plot, "path", { d: steps.join(""), class: className });
  }
}
