// Builds elements. Text only ever goes in as text nodes, so names from the user's files cannot become markup.

const DATA = JSON.parse(document.getElementById("report-data").textContent);
const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const formatted = (value, decimals = 0) =>
  (value + 0).toLocaleString("en-US", { maximumFractionDigits: decimals }).replace("-", "−");
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const pair = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;

// Outlines of radius r, drawn from their centre.
const SHAPES = {
  circle: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`,
  square: (r) => `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
  diamond: (r) => `m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`,
  triangle: (r) => `m0 ${-r}l${r} ${1.7 * r}h${-2 * r}z`,
  pointer: (r) => `m0 ${r}l${r} ${-1.7 * r}h${-2 * r}z`,
  cross: (r) => `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
};

// One path for any number of lines or markers keeps large feeders quick.
const linesPath = (style, lines) =>
  svg("path", { class: style, d: lines.map((points) => `M${points.map(pair).join("L")}`).join("") });
const markersPath = (style, shape, radius, points) =>
  svg("path", { class: style, d: points.map((point) => `M${pair(point)}${SHAPES[shape](radius)}`).join("") });

// Each entry has a label and a style, and for markers a shape and radius.
function legend(entries) {
  const key = ({ style, shape, radius, colour }) =>
    svg(
      "svg",
      { width: shape ? 18 : 28, height: 18, style: colour ? `color: ${colour}` : "", "aria-hidden": true },
      shape
        ? markersPath(style, shape, Math.min(radius, 7), [[9, 9]])
        : linesPath(style, [
            [
              [5, 9],
              [23, 9],
            ],
          ]),
    );
  return html(
    "div",
    { class: "legend" },
    ...entries.map((entry) => html("span", {}, key(entry), entry.label)),
  );
}
