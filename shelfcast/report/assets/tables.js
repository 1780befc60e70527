// What runs out before anything can arrive, what will last too long, and past promotions. Most money comes first.

const STOCK_ROWS = 8;
const STOCK_LISTS = {
  running_out: [
    { title: "Earliest delivery", kind: "number", cell: (row) => nearDay(row.delivery_date) },
    numberColumn("units_at_risk", "Units short", units),
    numberColumn("sales_at_risk", "Sales at risk", whole),
  ],
  excess_stock: [
    numberColumn("weeks_of_cover", "Weeks of cover", units),
    numberColumn("excess_units", "Units too many", units),
    numberColumn("money_tied_up", "Money tied up", whole),
  ],
};

function drawStockLists() {
  for (const [name, figures] of Object.entries(STOCK_LISTS)) {
    const rows = records(run[name]);
    if (!rows.length) continue;
    const columns = [
      { title: "Item", kind: "name", cell: itemLink },
      { title: "Store", cell: (row) => (run.stores === 1 ? "" : row.store) },
      numberColumn("on_hand", "On hand", units),
      ...figures,
    ];
    byId(name).append(paged(rows, "line", (some) => table(columns, some), STOCK_ROWS));
  }
}

function drawPastPromotions() {
  const rows = records(run.promotions);
  if (!rows.length) return;
  const range = (row) => `${signed(row.profit_low)} to ${signed(row.profit_high)}`;
  const columns = [
    { title: "Item", kind: "name", cell: itemLink },
    { title: "Week", kind: "number", cell: (row) => day(row.date) },
    { title: "Price", kind: "number", cell: (row) => priceChange({ ...row, current_price: row.regular_price }) },
    numberColumn("lift", "Extra units", whole),
    numberColumn("moved_forward", "Moved from later weeks", whole),
    numberColumn("taken_from_others", "Taken from other items", whole),
    numberColumn("added", "Added", whole),
    numberColumn("profit", "Profit or loss", signed),
    { title: "Likely", kind: "number", cell: (row) => (row.profit == null ? UNKNOWN : range(row)) },
  ];
  byId("promotions").append(paged(rows, "promotion", (some) => table(columns, some), STOCK_ROWS));
}
