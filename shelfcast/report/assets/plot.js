// A small SVG chart. A plot is described by:
//   layers  [{ label, style, colour, variant, x, y, base }], drawn in order; `base` lifts bars and areas off the zero line
//   marks   [{ label, x, until, bare }]: a vertical line, a shaded band, or only the label
//   dates   whether x is in milliseconds;  domain  the range of x, if not that of the data
//   stops   the values of x that ticks and the pointer keep to, if not those of the layers
//   ceiling a height at which bars are cut short
//   height, xLabel, yLabel, xAxis (false hides it), and tip(x), the lines to show under the pointer

const MARGIN = { left: 58, right: 12, line: 14 };
const CHARACTER_WIDTH = 6.4;

const known = (values) => values.filter((value) => value != null);
const extent = (values) => [Math.min(...values), Math.max(...values)];
const linear =
  ([from, to], [start, end]) =>
  (value) =>
    Math.round(10 * (start + ((value - from) / (to - from)) * (end - start))) / 10;

/** Round numbers that take in the range, and how to print them. */
function numberTicks([low, high], most, axisLabel, least = 0) {
  const rough = Math.max((high - low) / most, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9);
  const values = Array.from({ length: Math.ceil(high / step - 1e-9) - first + 1 }, (_, at) => (first + at) * step);
  const needed = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const places = step < 10 && /price/i.test(axisLabel) ? Math.max(needed, 2) : needed;
  const label = (value) => (step >= 1e6 && value ? `${whole(value / 1e6)}m` : fixed(value, places));
  return values.map((value) => ({ value, label: label(value) }));
}

/** Months over a long range, else days counted from the first date that has data. */
function dateTicks([low, high], most, first) {
  const days = (high - low) / DAY;
  const ticks = [];
  if (days <= 150) {
    const step = [1, 2, 7, 14, 28, 56].find((length) => days / length <= most) ?? 56;
    for (let value = first; value <= high; value += step * DAY) ticks.push({ value, label: shortDay(value) });
    return ticks;
  }
  const step = [1, 2, 3, 6].find((length) => days / 30 / length <= most) ?? 12;
  const year = new Date(low).getUTCFullYear();
  for (let month = 0; Date.UTC(year, month) <= high; month += step) {
    const value = Date.UTC(year, month);
    const dated = month % 12 === 0 || !ticks.length;
    if (value >= low)
      ticks.push({ value, label: MONTHS[month % 12] + (dated ? ` ${year + Math.floor(month / 12)}` : "") });
  }
  return ticks;
}

/** The least distance between neighbouring values. */
function spacing(values, otherwise) {
  const sorted = [...new Set(known(values))].sort((a, b) => a - b);
  return sorted.length > 1 ? Math.min(...sorted.slice(1).map((value, at) => value - sorted[at])) : otherwise;
}

/** The stretches of a layer between unknown values, as [x, y, base] in pixels. */
function stretches(layer, x, y, floor) {
  const found = [[]];
  layer.y.forEach((value, at) => {
    if (value == null || layer.x[at] == null) found.push([]);
    else found.at(-1).push([x(layer.x[at]), y(value), layer.base ? y(layer.base[at]) : floor]);
  });
  return found.filter((points) => points.length);
}

const through = (points) => `M${points.map(([x, y]) => `${x},${y}`).join("L")}h0`;
const boxes = (points, width) =>
  points.map(([x, y, base]) => `M${x - width / 2},${base}V${y}h${width}V${base}z`).join("");
const OUTLINES = {
  line: through,
  dashed: through,
  step: (points) => `M${points[0][0]},${points[0][1]}${points.map(([x, y]) => `H${x}V${y}`).join("")}`,
  area: (points) => `${through([...points, ...points.map(([x, , base]) => [x, base]).reverse()])}z`,
  bars: boxes,
  hollow: boxes,
  points: (points) => points.map(([x, y]) => `M${x - 3.5},${y}a3.5,3.5 0 1 0 7,0a3.5,3.5 0 1 0 -7,0`).join(""),
  triangles: (points) => points.map(([x, y]) => `M${x},${y - 2}l-4,-7h8z`).join(""),
};

function layerPath(layer, parts, barWidth) {
  const alone = parts.length === 1 && parts[0].length === 1 && ["line", "dashed", "step"].includes(layer.style);
  const style = alone ? "points" : layer.style;
  const outline = parts.map((points) => OUTLINES[style](points, barWidth)).join("");
  return svg("path", { class: [style, layer.colour, layer.variant].filter(Boolean).join(" "), d: outline });
}

function legend(layers) {
  const sample = ({ style }) =>
    ({
      bars: [[11, 1, 11]],
      hollow: [[11, 1, 11]],
      area: [
        [1, 1, 11],
        [21, 1, 11],
      ],
      points: [[11, 6]],
      triangles: [[11, 11]],
    })[style] ?? [
      [1, 6],
      [21, 6],
    ];
  const entry = (layer) =>
    html("span", {}, svg("svg", { viewBox: "0 0 22 12" }, layerPath(layer, [sample(layer)], 10)), layer.label);
  return html("div", { class: "legend" }, layers.filter((layer) => layer.label && known(layer.y).length).map(entry));
}

function ranges(plot) {
  const xs = known([...plot.layers.flatMap((layer) => layer.x), ...plot.marks.flatMap((mark) => [mark.x, mark.until])]);
  const bars = plot.layers.filter((layer) => layer.style === "bars").flatMap((layer) => layer.x);
  const unit = plot.dates ? 7 * DAY : 1;
  const slot = spacing(bars, unit);
  let [left, right] = extent([...xs, ...known(bars).flatMap((at) => [at - 0.6 * slot, at + 0.6 * slot])]);
  const room = left === right ? unit : 0.02 * (right - left);
  [left, right] = [left - room, right + room];

  // Bars and areas are read by their size, so they start at zero. A line may use the whole height.
  const ys = known(plot.layers.flatMap((layer) => [...layer.y, ...(layer.base ?? [])]));
  let [low, high] = extent(
    plot.layers.some(({ style }) => ["bars", "area"].includes(style)) || !ys.length ? [0, ...ys] : ys,
  );
  if (high - low < 1e-9 * Math.max(Math.abs(high), 1)) [low, high] = high ? extent([0.9 * low, 1.1 * high]) : [0, 1];
  return { x: plot.domain ?? [left, right], y: [low, Math.min(high, plot.ceiling ?? high)], slot, xs };
}

/** Labels are centred on their marks. If any would touch, they hang to the right like flags, on poles of rising height. */
function placeLabels(marks, x, width) {
  const labels = marks
    .filter((mark) => mark.label)
    .map((mark) => ({
      mark,
      length: mark.label.length * CHARACTER_WIDTH,
      pole: (x(mark.x) + x(mark.until ?? mark.x)) / 2,
    }))
    .sort((a, b) => b.pole - a.pole);
  const touch = (a, b) => a.left < b.left + b.length + 5 && b.left < a.left + a.length + 5;
  const laidOut = (flags) =>
    labels.reduce((placed, label) => {
      const wanted = label.pole + (flags && !label.mark.bare && label.mark.until == null ? 4 : -label.length / 2);
      const left = Math.max(Math.min(wanted, width - label.length), 0);
      const taken = placed.filter((other) => touch({ ...label, left }, other)).map((other) => other.line);
      const line = label.mark.bare
        ? [...taken, 0].map((_, at) => at).find((at) => !taken.includes(at))
        : Math.max(-1, ...taken) + 1;
      return [...placed, { ...label, left, line, flag: wanted > label.pole }];
    }, []);
  const centred = laidOut(false);
  return centred.some(({ line }) => line) ? laidOut(true) : centred;
}

function drawPlot(plot, width) {
  const range = ranges(plot);
  const right = width - MARGIN.right;
  const x = linear(range.x, [MARGIN.left, right]);
  const labels = placeLabels(plot.marks, x, width);
  const top = (plot.yLabel ? 25 : 8) + MARGIN.line * Math.max(0, ...labels.map(({ line }) => line + 1));
  const bottom = top + plot.height;
  const allTicks = numberTicks(range.y, Math.max(plot.height / 36, 2.5), plot.yLabel);
  // A small dip below zero does not earn a whole step of the axis.
  const lowest = range.y[0] < 0 && range.y[0] > allTicks[0].value / 2 ? range.y[0] : allTicks[0].value;
  const yTicks = allTicks.filter(({ value }) => value >= lowest);
  const y = (value) => Math.max(linear([lowest, yTicks.at(-1).value], [bottom, top])(value), top);
  const floor = Math.max(Math.min(y(0), bottom), top);
  const barWidth = Math.min(0.76 * (x(range.x[0] + range.slot) - x(range.x[0])), 56);

  const rule = (kind, x1, y1, x2, y2) => svg("line", { class: kind, x1, y1, x2, y2 });
  const text = (words, at, level, anchor, kind) =>
    svg("text", { x: at, y: level, "text-anchor": anchor, class: kind }, words);
  const height = bottom + (plot.xAxis === false ? 12 : plot.xLabel ? 38 : 26);
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": plot.title ?? plot.yLabel },
    yTicks.map(({ value, label }) => [
      rule("grid", MARGIN.left, y(value), right, y(value)),
      text(label, MARGIN.left - 7, y(value) + 4, "end"),
    ]),
    plot.marks
      .filter((mark) => mark.until != null)
      .map((mark) =>
        svg("path", { class: "shade", d: `M${x(mark.x)},${top}H${x(mark.until)}V${bottom}H${x(mark.x)}z` }),
      ),
    plot.layers.map((layer) => {
      const shifted = (value) => x(value) + barWidth * (layer.shift ?? 0);
      return layerPath(layer, stretches(layer, shifted, y, floor), barWidth * (layer.share ?? 1));
    }),
    rule("axis", MARGIN.left, floor, right, floor),
    plot.marks
      .filter((mark) => mark.until == null && !mark.bare)
      .map((mark) => {
        const label = labels.find((placed) => placed.mark === mark);
        return rule(
          "mark",
          x(mark.x),
          top - 2 - (label?.flag ? MARGIN.line * (label.line + 0.8) : 0),
          x(mark.x),
          bottom,
        );
      }),
    labels.map(({ mark, left, length, line, flag }) =>
      text(
        mark.label,
        flag ? left : left + length / 2,
        top - 5 - MARGIN.line * line,
        flag ? "start" : "middle",
        mark.bare ? "" : "label",
      ),
    ),
    plot.xAxis !== false &&
      xTicks(plot, range, width).map(({ value, label }) => [
        rule("axis", x(value), bottom, x(value), bottom + 4),
        text(label, x(value), bottom + 17, "middle"),
      ]),
    plot.xLabel && text(plot.xLabel, (MARGIN.left + right) / 2, bottom + 34, "middle"),
    plot.yLabel && text(plot.yLabel, 0, 12, "start"),
  );
  if (plot.tip) followPointer(picture, plot, x, rule("cursor", 0, top, 0, bottom));
  return picture;
}

const stopsOf = (plot) => plot.stops ?? [...new Set(known(plot.layers.flatMap((layer) => layer.x)))];

function xTicks(plot, range, width) {
  const most = Math.max((width - MARGIN.left) / 62, 2);
  if (plot.dates) return dateTicks(range.x, most, Math.min(...stopsOf(plot)));
  const [low, high] = range.x;
  const slack = 1e-9 * (high - low);
  const ticks = numberTicks(range.x, most, plot.xLabel, range.xs.every(Number.isInteger) ? 1 : 0);
  return ticks.filter(({ value }) => value >= low - slack && value <= high + slack);
}

function followPointer(picture, plot, x, cursor) {
  const tip = byId("tip");
  const places = stopsOf(plot);
  picture.addEventListener("pointermove", (event) => {
    const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse()).x;
    const nearest = places.reduce((a, b) => (Math.abs(x(b) - pointer) < Math.abs(x(a) - pointer) ? b : a));
    picture.append(filled(cursor, { x1: x(nearest), x2: x(nearest) }, []));
    const [heading, ...lines] = plot.tip(nearest).filter(Boolean);
    refill(tip, [
      html("b", {}, heading),
      lines.map((parts) =>
        html(
          "div",
          {},
          parts.map((part) => html("span", {}, part)),
        ),
      ),
    ]);
    tip.hidden = false;
    const fits = event.clientX + 30 + tip.offsetWidth < innerWidth;
    tip.style.left = `${fits ? event.clientX + 14 : Math.max(event.clientX - 14 - tip.offsetWidth, 0)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  });
  picture.addEventListener("pointerleave", () => {
    tip.hidden = true;
    cursor.remove();
  });
}

const drawings = new WeakMap();

/** A titled chart. It is drawn by `drawFigures`, once it is in the page and has a width. */
function figure(title, layers, draw) {
  const canvas = html("div", { class: "canvas" });
  drawings.set(canvas, draw);
  return html("figure", {}, title && html("h4", {}, title), legend(layers), canvas);
}

/** `pageWidth` stands in for the window's when the charts are wanted for paper. */
function drawFigures(pageWidth) {
  for (const canvas of document.querySelectorAll(".canvas")) {
    const width = pageWidth ? pageWidth / (canvas.closest(".pair") ? 2.07 : 1) : canvas.clientWidth;
    refill(canvas, [drawings.get(canvas)(Math.max(Math.round(width), 280))]);
  }
}
