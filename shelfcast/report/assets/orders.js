// Reviewing the orders: the suppliers on the left, the chosen one's orders, address by address, on the right.

const ORDER_ROWS = 20;
const LONG_COVER = 26;
const HIGH_RISK = 0.3;
const MOST_PACKS = 1e7;
const desk = { supplier: null, page: 0, headings: new Map() };
const ordersBySupplier = grouped(supplierOrders, (order) => order.supplier);

const supplierName = (supplier) => supplier || "No supplier named";
const addressName = ({ store }) => (run.stores === 1 ? "" : store === ALL_STORES ? "All stores" : `Store ${store}`);
const amount = (value) => fixed(value, 2);
const orderValue = ({ count, value, uncosted }) => (count && uncosted === count ? UNKNOWN : amount(value));

/** The search and the filter only hide lines from view. Totals and downloads always hold them all. */
function lineFilter() {
  const words = searchWords("order-search");
  const idle = byId("order-idle").checked || words.length > 0;
  const text = (line) => (line.text ??= folded([line.sku, line.name, line.supplier, line.supplier_sku].join(" ")));
  return (line) =>
    (idle || line.quantity > 0 || line.held != null || isChanged(line)) &&
    words.every((word) => text(line).includes(word));
}

/** Of the orders that have something to send. */
function combined(orders) {
  const totals = orders.map(orderTotals).filter(({ count }) => count);
  const added = ["count", "uncosted", "value", "fee"].map((name) => [name, sum(totals.map((one) => one[name]))]);
  return { ...Object.fromEntries(added), orders: totals.length, short: totals.filter(({ short }) => short).length };
}

function drawSuppliers() {
  const [shown, searching] = [lineFilter(), searchWords("order-search").length > 0];
  const found = [...ordersBySupplier].filter(
    ([, orders]) => !searching || orders.some(({ lines }) => lines.some(shown)),
  );
  if (!found.some(([name]) => name === desk.supplier)) Object.assign(desk, { supplier: found[0]?.[0], page: 0 });
  const choose = (supplier) => {
    Object.assign(desk, { supplier, page: 0 });
    drawOrders();
    byId("suppliers").querySelector("[aria-pressed=true]").focus();
  };
  const entry = ([supplier, orders]) => {
    const totals = combined(orders);
    const facts = [
      totals.count ? counted(totals.count, "line") : "Nothing to send",
      totals.orders > 1 && ` in ${counted(totals.orders, "order")}`,
      orders.some(({ lines }) => lines.some(isChanged)) && ", changed",
      totals.short > 0 && [" ", tag(orders.length > 1 ? `${totals.short} under minimum` : "Under minimum", "flag")],
    ];
    return html(
      "button",
      { "aria-pressed": String(supplier === desk.supplier), click: () => choose(supplier) },
      html("b", {}, supplierName(supplier)),
      html("span", {}, orderValue(totals)),
      html("span", { class: "quiet" }, facts),
    );
  };
  const { scrollTop } = byId("suppliers");
  refill(byId("suppliers"), found.map(entry)).scrollTop = scrollTop;
}

/** None unless the page holds every line of these orders. */
function downloadButtons(label, names, orders) {
  if (!orders.every((order) => order.whole)) return null;
  const name = [...names, run.date].join(" ").replace(/[^\p{L}\p{N}-]+/gu, "_");
  const disabled = !orders.some((order) => order.lines.some(quantityOf));
  const offer = (text, write) =>
    button(text, () => write(name, ORDER_COLUMNS, orderRows(orders)), {
      disabled,
      "aria-label": `${label} as ${text}`,
    });
  return html(
    "span",
    { class: "pager" },
    `Download ${label.toLowerCase()}`,
    offer("Excel", downloadWorkbook),
    offer("CSV", downloadCsv),
  );
}

function drawGrandTotal() {
  const { count, uncosted, value, fee: fees, orders } = combined(supplierOrders);
  const { budget, contracts } = run.review;
  const spare = budget == null ? null : cents(budget - value - fees - contracts.cost);
  const changed = Object.keys(edits.quantities).length;
  const undo = () => {
    if (!confirm(`Undo ${counted(changed, "changed line")}?`)) return;
    edits.quantities = {};
    saveEdits();
    drawOrders();
  };
  const missing = supplierOrders.filter((order) => !order.whole).length;
  refill(byId("order-total"), [
    html(
      "span",
      {},
      `${counted(count, "line")} in ${counted(orders, "order")}`,
      uncosted < count && [": ", html("b", {}, amount(value + fees)), fees > 0 && " with delivery"],
      uncosted > 0 && uncosted < count && `, plus ${counted(uncosted, "line")} with no cost`,
    ),
    spare != null &&
      tag(`${amount(Math.abs(spare))} ${spare < 0 ? "over" : "left of"} the budget`, spare < 0 ? "flag" : ""),
    changed > 0 && html("button", { class: "link", click: undo }, `Undo ${counted(changed, "change")}`),
    missing
      ? tag(`${counted(missing, "order")} did not fit in this page: send from purchase_orders.csv`, "flag")
      : downloadButtons("All suppliers", ["reviewed_orders"], supplierOrders),
  ]);
}

function orderHeading(order) {
  const totals = orderTotals(order);
  const { value, fee, short, toFree, uncosted, count } = totals;
  const minimum = order.min_order_value;
  const terms = [
    !order.whole && `Its ${counted(count, "line")} did not fit in this page: see purchase_orders.csv.`,
    !count && "Nothing to send.",
    minimum > 0 &&
      `${short ? `${amount(short)} under` : `${amount(value - minimum)} over`} the minimum of ${amount(minimum)}.`,
    fee > 0 && `Delivery adds ${amount(fee)}${toFree ? `, and is free with ${amount(toFree)} more` : ""}.`,
    count > 0 && order.order_cost > 0 && !fee && `Delivery is free from ${amount(order.free_delivery_value)}.`,
    uncosted > 0 && uncosted < count && `The total leaves out ${counted(uncosted, "line")} with no cost.`,
  ];
  const several = ordersBySupplier.get(order.supplier).length > 1;
  return [
    html("b", {}, [addressName(order) || "Total", uncosted < count && orderValue(totals)].filter(Boolean).join(": ")),
    html("span", { class: (short && count) || !order.whole ? "alarm" : "quiet" }, terms.filter(Boolean).join(" ")),
    several && downloadButtons("This order", ["order", order.supplier, order.store], [order]),
  ];
}

function coverCell(line) {
  const weeks = weeksOfCover(line);
  const text = weeks == null ? UNKNOWN : weeks > 104 ? "over 104" : fixed(weeks, weeks < 10 ? 1 : 0);
  return weeks > LONG_COVER && quantityOf(line) > 0 ? tag(text, "flag") : text;
}

function riskCell(line) {
  const risk = stockoutRisk(line);
  if (!risk) return UNKNOWN;
  const text = risk.chance < 0.005 ? "under 1%" : `${risk.bound ? "at most " : ""}${percent(risk.chance)}`;
  return risk.chance >= HIGH_RISK ? tag(text, "flag") : text;
}

function lineNotes(line, change) {
  const offer = (text, quantity) => html("button", { class: "link", click: () => change(quantity) }, text);
  return [
    isChanged(line) && offer(`Back to ${measure(line.quantity)}`, line.quantity),
    line.held != null &&
      !isChanged(line) && [tag("Held", "flag"), " ", offer(`Order ${measure(line.held)}`, line.held)],
    line.room != null && quantityOf(line) > line.room && tag("Over max stock", "flag"),
    line.min_order > line.pack_size && html("span", { class: "quiet" }, `At least ${measure(line.min_order)}`),
  ]
    .filter(Boolean)
    .map((note) => [note, " "]);
}

const LINE_EFFECTS = [
  { title: "Units", cell: (line) => html("b", {}, measure(quantityOf(line))) },
  { title: "Cost", cell: (line) => amount(costOf(line)) },
  { title: "Weeks of cover", cell: coverCell },
  { title: "Stock-out risk", cell: riskCell },
];

/** The row's cells are refilled in place, so that the cursor stays in its field. */
function lineRow(line) {
  const field = html("input", {
    type: "number",
    min: 0,
    max: MOST_PACKS,
    "aria-label": `Packs of ${line.name || line.sku}`,
    change: () => {
      const packs = field.valueAsNumber;
      change(packs >= 0 && packs <= MOST_PACKS ? exact(shippable(line, packs) * line.pack_size) : quantityOf(line));
    },
  });
  const effects = LINE_EFFECTS.map(() => html("td", { class: "number" }));
  const notes = html("td", { class: "notes" });
  const row = html(
    "tr",
    {},
    html("td", { class: "name" }, itemLink(line)),
    html("td", { class: "number" }, line.risks != null && line.on_hand == null ? "unknown" : units(line.on_hand)),
    html("td", { class: "number" }, nearDay(line.due_date)),
    html("td", { class: "number" }, field, html("span", { class: "pack quiet" }, `\u00d7 ${measure(line.pack_size)}`)),
    effects,
    notes,
  );
  function draw() {
    field.value = packsOf(line);
    row.classList.toggle("changed", isChanged(line));
    LINE_EFFECTS.forEach(({ cell }, at) => refill(effects[at], [cell(line)]));
    // Leaving the field for a link beside it must not replace that link in the middle of the click.
    const fresh = refill(html("td"), lineNotes(line, change));
    if (fresh.textContent !== notes.textContent) refill(notes, [...fresh.childNodes]);
  }
  function change(quantity) {
    setQuantity(line, quantity);
    draw();
    afterClick(drawTotals);
  }
  draw();
  return row;
}

/** An entry with no line stands for an order that has only its heading to show. */
function linesTable(entries) {
  const numbers = ["On hand", "Arrives", "Packs", ...LINE_EFFECTS.map(({ title }) => title)];
  const head = [html("th", {}, "Item"), numbers.map((title) => html("th", { class: "number" }, title)), html("th")];
  desk.headings.clear();
  const body = ([order, own]) => {
    desk.headings.set(order, html("div", { class: "toolbar" }, orderHeading(order)));
    const heading = html("td", { colspan: numbers.length + 2 }, desk.headings.get(order));
    return html(
      "tbody",
      {},
      html("tr", { class: "address" }, heading),
      own.map(({ line }) => line && lineRow(line)),
    );
  };
  const bodies = [...grouped(entries, ({ order }) => order)].map(body);
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, head)), bodies));
}

function drawTotals() {
  drawSuppliers();
  drawGrandTotal();
  const orders = ordersBySupplier.get(desk.supplier);
  refill(byId("order-heading"), [
    orders && [
      html("h3", {}, supplierName(desk.supplier)),
      downloadButtons("This supplier", ["order", desk.supplier], orders),
    ],
  ]);
  for (const [order, heading] of desk.headings) refill(heading, orderHeading(order));
}

function drawOrders() {
  drawTotals();
  const [shown, searching] = [lineFilter(), searchWords("order-search").length > 0];
  const entries = (ordersBySupplier.get(desk.supplier) ?? []).flatMap((order) => {
    const lines = order.lines.filter(shown);
    return lines.length || searching ? lines.map((line) => ({ order, line })) : [{ order }];
  });
  const nothing = html("p", { class: "empty" }, "No line matches.");
  refill(byId("order-lines"), [entries.length ? paged(entries, "row", linesTable, ORDER_ROWS, desk) : nothing]);
}

function startOrders() {
  byId("review").hidden = !supplierOrders.length;
  const { contracts, idle_left_out: idle } = run.review;
  refill(byId("order-rest"), [
    contracts.lines > 0 &&
      `Also to send, and not in these downloads: ${counted(contracts.lines, "line")} under supply contracts, costing ${whole(contracts.cost)}. See orders.csv. `,
    idle > 0 && `${counted(idle, "line")} with nothing to order did not fit in this page. `,
  ]);
  for (const id of ["order-search", "order-idle"]) {
    byId(id).addEventListener("input", () => {
      desk.page = 0;
      drawOrders();
    });
  }
  drawOrders();
}
