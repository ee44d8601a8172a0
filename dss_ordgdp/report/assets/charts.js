// Axes for the charts.

// Round tick values that cover all of `values`.
function ticksFor(values, mostSteps = 6) {
  const low = least(values);
  const high = greatest(values) > low ? greatest(values) : low + (Math.abs(low) / 10 || 1);
  const rough = (high - low) / mostSteps;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9);
  const count = Math.ceil(high / step - 1e-9) - first + 1;
  return Array.from({ length: count }, (_, k) => (first + k) * step);
}

const compact = (value) =>
  value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 4 });
const asPercent = (share) => `${formatted(100 * share, 3)}%`;

// An axis has a title, and either `values` to cover with a `format`, or a `range` with its own `ticks`.
class Chart {
  constructor(width, height, xAxis, yAxis) {
    Object.assign(this, { left: 64, right: width - 20, top: 14, bottom: height - 46 });
    const description = `${yAxis.title} against ${xAxis.title}`;
    this.element = svg("svg", {
      class: "chart",
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": description,
    });
    const [across, up] = [xAxis, yAxis].map(Chart.scaled);
    this.x = (value) => this.left + across.share(value) * (this.right - this.left);
    this.y = (value) => this.bottom - up.share(value) * (this.bottom - this.top);
    this.add(
      linesPath(
        "grid-line",
        up.ticks.map((tick) => this.level(tick)),
      ),
      linesPath("axis", [
        [
          [this.left, this.bottom],
          [this.right, this.bottom],
        ],
      ]),
    );
    for (const tick of up.ticks)
      this.text(up.format(tick), this.left - 8, this.y(tick) + 4, { "text-anchor": "end" });
    for (const tick of across.ticks) this.text(across.format(tick), this.x(tick), this.bottom + 18);
    this.text(xAxis.title, (this.left + this.right) / 2, height - 6, { class: "axis-title" });
    this.text(yAxis.title, -(this.top + this.bottom) / 2, 13, {
      class: "axis-title",
      transform: "rotate(-90)",
    });
  }

  static scaled(axis) {
    const ticks = axis.ticks ?? ticksFor(axis.values);
    const [low, high] = axis.range ?? [ticks[0], ticks.at(-1)];
    return { ticks, format: axis.format ?? compact, share: (value) => (value - low) / (high - low) };
  }

  at(x, y) {
    return [this.x(x), this.y(y)];
  }

  // A line across the whole chart.
  level(y) {
    return [
      [this.left, this.y(y)],
      [this.right, this.y(y)],
    ];
  }

  add(...elements) {
    this.element.append(...elements);
  }

  text(content, x, y, attributes = {}) {
    this.add(svg("text", { x, y, "text-anchor": "middle", ...attributes }, content));
  }
}
