// Items that run out before anything can arrive, and stock that will last too long. Both come with most money first.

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
