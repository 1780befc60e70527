// An item week by week: sales with the forecast, price, stock in shoppers' homes, and what makes up the forecast.

const [PROMOTION, SOLD_OUT, STORES_MISSING] = [1, 2, 4];
const FIRST_WEEKS = 13;
const WEEK = 7 * DAY;
const pastWeeks = run.past.map(time);
const futureWeeks = run.future.map(time);
const PARTS = [
  { key: "baseline", label: "Baseline", colour: "grey" },
  { key: "promotion_lift", label: "Promotion lift", colour: "orange" },
  { key: "post_promotion_dip", label: "Dip after promotion", colour: "purple" },
  { key: "other", label: "Other effects", colour: "green" },
];

/** The last `weeks` weeks of a view's past, but none from before its first sale. */
function recent(view, weeks) {
  const first = view.past.units.findIndex((value) => value != null);
  const start = first < 0 ? pastWeeks.length : Math.max(pastWeeks.length - weeks, first);
  const cut = Object.entries(view.past).map(([name, values]) => [name, [...values.slice(start)]]);
  return { ...Object.fromEntries(cut), x: pastWeeks.slice(start) };
}

/** Half a year of sales and the forecast, the size of a word. */
function trend(item) {
  const view = viewOf(item, null);
  if (!view) return null;
  const past = recent(view, 26);
  const x = linear([futureWeeks[0] - 26 * WEEK, futureWeeks[0] + 8 * WEEK], [1, 91]);
  const ahead = view.future.mean.slice(0, 8);
  const y = linear([0, Math.max(...known([...past.units, ...ahead]), 2 * Math.min(...ahead), 1e-9)], [20, 2]);
  const layers = [
    { style: "line", colour: "grey", x: past.x, y: past.units },
    { style: "line", colour: "blue", x: futureWeeks, y: ahead },
  ];
  const paths = layers.map((layer) => layerPath(layer, stretches(layer, x, y)));
  return svg("svg", { width: 92, height: 22, "aria-hidden": "true" }, paths);
}

function salesLayers(past, future) {
  const sold = (test) => past.units.map((value, at) => (test(past.flags[at]) ? value : null));
  const edges = (values) => [values[0], ...values, values.at(-1)];
  const x = [futureWeeks[0] - WEEK / 2, ...futureWeeks, futureWeeks.at(-1) + WEEK / 2];
  const complete = (flags) => !(flags & STORES_MISSING);
  return [
    {
      label: "Sales",
      style: "bars",
      colour: "grey",
      x: past.x,
      y: sold((flags) => complete(flags) && !(flags & PROMOTION)),
    },
    {
      label: "Sales on promotion",
      style: "bars",
      colour: "orange",
      x: past.x,
      y: sold((flags) => complete(flags) && flags & PROMOTION),
    },
    {
      label: "Some stores have no record",
      style: "hollow",
      colour: "grey",
      x: past.x,
      y: sold((flags) => !complete(flags)),
    },
    { label: "Sold out", style: "triangles", colour: "ink", x: past.x, y: sold((flags) => flags & SOLD_OUT) },
    {
      label: "Likely range (8 weeks in 10)",
      style: "area",
      colour: "blue",
      x,
      y: edges(future.q90),
      base: edges(future.q10),
    },
    { label: "Forecast", style: "line", colour: "blue", x: futureWeeks, y: future.mean },
  ];
}

/** A value that holds for the whole of its week. */
const weeklySteps = (x, y) => ({
  style: "step",
  variant: "thin",
  x: x.flatMap((week) => [week - WEEK / 2, week + WEEK / 2]),
  y: y.flatMap((value) => [value, value]),
});

function weekTip(past, future, week) {
  const line = (label, value, format) => value != null && [label, format(value)];
  const [before, ahead] = [past.x.indexOf(week), futureWeeks.indexOf(week)];
  if (ahead >= 0) {
    const range = `${units(future.q10[ahead])} to ${units(future.q90[ahead])}`;
    const lines = [
      ["Forecast", units(future.mean[ahead])],
      ["Likely range", range],
      line("Price", future.price[ahead], price),
    ];
    return [`Week of ${day(week)}`, ...lines];
  }
  const flags = past.flags[before];
  return [
    `Week of ${day(week)}`,
    ["Sold", past.units[before] == null ? "no record" : units(past.units[before])],
    line("Price", past.price[before], price),
    line("Regular price", past.regular_price[before], price),
    line("Weeks of supply at home", past.household_stock[before] || null, measure),
    flags & PROMOTION && ["On promotion"],
    flags & SOLD_OUT && ["Sold out, so demand was higher"],
    flags & STORES_MISSING && ["Some stores have no record"],
  ];
}

/** One great promotion can flatten the forecast to a thread. Such bars are cut short, and their sales written above. */
function cutShort(past, future) {
  const sold = known(past.units).sort((a, b) => b - a);
  const enough = Math.max(4 * Math.max(...future.q90), sold[Math.floor(sold.length / 10)] ?? 0);
  const ceiling = enough > 0 && numberTicks([0, enough], 5).at(-1).value;
  if (!ceiling || !(sold[0] > 1.5 * ceiling)) return { marks: [] };
  const marks = past.x.map((x, at) => ({ x, label: `\u2191${units(past.units[at])}`, bare: true }));
  return { ceiling, marks: marks.filter((_, at) => past.units[at] > ceiling) };
}

/** Up to three panels over the same weeks. `averaged` says that prices are those of several stores. */
function salesFigure(view, weeks, averaged) {
  const [past, future] = [recent(view, weeks), view.future];
  const stops = [...past.x, ...futureWeeks];
  const domain = [stops[0] - WEEK / 2, stops.at(-1) + WEEK / 2];
  const ahead = { x: futureWeeks[0] - WEEK / 2, until: domain[1] };
  const sales = salesLayers(past, future);
  const { ceiling, marks } = cutShort(past, future);
  const panels = [{ yLabel: "Units a week", height: 200, layers: sales, ceiling, marks: [ahead, ...marks] }];
  if (known([...past.price, ...future.price]).length) {
    const layers = [
      { ...weeklySteps(past.x, past.price), colour: "ink" },
      { ...weeklySteps(futureWeeks, future.price), colour: "blue" },
    ];
    panels.push({ yLabel: averaged ? "Price, average of the stores" : "Price", height: 64, layers });
  }
  if (past.household_stock.some((stock) => stock >= 0.01)) {
    const layers = ["area", "line"].map((style) => ({
      style,
      variant: "thin",
      colour: "green",
      x: past.x,
      y: past.household_stock,
    }));
    panels.push({ yLabel: "Weeks of supply at home, among shoppers who stock up (estimated)", height: 56, layers });
  }
  const shared = { dates: true, marks: [ahead], domain, stops, tip: (week) => weekTip(past, future, week) };
  return figure(null, sales, (width) =>
    panels.map((panel) =>
      drawPlot({ ...shared, ...panel, xAxis: panel === panels[0] || panel === panels.at(-1) }, width),
    ),
  );
}

/** The parts that matter somewhere in the horizon. The baseline always does. */
const partsOf = (future) =>
  PARTS.filter(
    ({ key }) => key === "baseline" || future[key].some((value, at) => Math.abs(value) > 0.002 * future.mean[at]),
  );

/** Gains pile up above the zero line and losses hang below it. */
function splitFigure(future) {
  const piles = { true: futureWeeks.map(() => 0), false: futureWeeks.map(() => 0) };
  const layers = partsOf(future).map(({ key, label, colour }) => {
    const base = future[key].map((value, at) => piles[value >= 0][at]);
    const y = future[key].map((value, at) => (piles[value >= 0][at] += value));
    return { label, colour, style: "bars", x: futureWeeks, y, base };
  });
  layers.push({ label: "Forecast", style: "points", colour: "ink", x: futureWeeks, y: future.mean });
  const tip = (week) => [
    `Week of ${day(week)}`,
    ...[...partsOf(future), { key: "mean", label: "Forecast" }].map(({ key, label }) => [
      label,
      units(future[key][futureWeeks.indexOf(week)]),
    ]),
  ];
  const plot = { layers, tip, marks: [], dates: true, height: 200, yLabel: "Units a week" };
  return figure(null, layers, (width) => drawPlot(plot, width));
}

function splitTable(future) {
  const rows = futureWeeks.map((week, at) => ({
    week: shortDay(week),
    ...Object.fromEntries(Object.entries(future).map(([name, values]) => [name, values[at]])),
  }));
  const totals = Object.fromEntries(["mean", ...PARTS.map(({ key }) => key)].map((key) => [key, sum(future[key])]));
  const amount = Math.max(...future.mean) >= 20 ? whole : (value) => fixed(value, 1);
  const number = (title, cell) => ({ title, kind: "number", cell });
  const part = ({ key, label }) =>
    number(label, (row) => (key === "baseline" ? amount(row[key]) : signed(row[key], amount)));
  const columns = [
    { title: "Week of", kind: "tight", cell: (row) => row.week },
    number("Price", (row) => (row.total ? "" : price(row.price))),
    ...partsOf(future).map(part),
    number("Forecast", (row) => html("b", {}, amount(row.mean))),
    number("Likely range", (row) => (row.total ? "" : `${amount(row.q10)} to ${amount(row.q90)}`)),
  ];
  const total = { ...totals, week: counted(rows.length, "week"), total: true };
  return shortened(rows, "week", (shown) => table(columns, [...shown, total]), FIRST_WEEKS);
}
