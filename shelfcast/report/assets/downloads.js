// Files made in the page: CSV for the next run, and a workbook for people, in which 0017 keeps its zeros.

function download(name, content, type) {
  const address = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

/** As exports/csv.py writes it: text that a spreadsheet would run gets an apostrophe, which the reader takes off. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const risky = /^'*[=+\-@\t\r]/.test(value) && !/^[+-]?\d+(\.\d+)?$/.test(value);
  const text = risky ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function downloadCsv(name, columns, rows) {
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  download(`${name}.csv`, `\ufeff${lines.map((line) => `${line.map(csvCell).join(",")}\r\n`).join("")}`, "text/csv");
}

const OPEN_XML = "http://schemas.openxmlformats.org";
const SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const EXCEL_DAY_OF_1970 = 25569;
const [DATE_STYLE, HEADER_STYLE] = [1, 2];

/** Control characters cannot stand in XML, so a workbook spells them _x000D_, and must escape that spelling too. */
const xmlText = (text) =>
  text
    .replace(/_(?=x[\da-f]{4}_)|[\0-\x08\x0b-\x1f]/gi, (c) => `_x${c.charCodeAt(0).toString(16).padStart(4, "0")}_`)
    .replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

function sheetCell(value, place, style) {
  if (value == null || value === "") return "";
  const start = `<c r="${place}" s="${style}"`;
  if (style === DATE_STYLE) return `${start}><v>${time(value) / DAY + EXCEL_DAY_OF_1970}</v></c>`;
  if (typeof value === "number") return `${start}><v>${value}</v></c>`;
  return `${start} t="inlineStr"><is><t xml:space="preserve">${xmlText(value)}</t></is></c>`;
}

function worksheet(columns, rows) {
  const line = (cells, number, style) => {
    const place = (at) => String.fromCharCode(65 + at) + number;
    return `<row r="${number}">${cells.map((cell, at) => sheetCell(cell, place(at), style(columns[at]))).join("")}</row>`;
  };
  const width = (column) => rows.reduce((most, row) => Math.max(most, `${row[column] ?? ""}`.length), column.length);
  const widths = columns.map(
    (column, at) => `<col min="${at + 1}" max="${at + 1}" width="${Math.min(width(column), 50) + 3}" customWidth="1"/>`,
  );
  const styleOf = (column) => (column.endsWith("_date") ? DATE_STYLE : 0);
  const cellsOf = (row) => columns.map((column) => row[column]);
  const body = rows.map((row, at) => line(cellsOf(row), at + 2, styleOf)).join("");
  return `<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><cols>${widths.join("")}</cols>
    <sheetData>${line(columns, 1, () => HEADER_STYLE)}${body}</sheetData>
    <pageSetup orientation="landscape" fitToHeight="0"/>`;
}

function downloadWorkbook(name, columns, rows) {
  const office = `${OPEN_XML}/officeDocument/2006/relationships`;
  const part = (root, content) =>
    `<${root} xmlns="${OPEN_XML}/spreadsheetml/2006/main" xmlns:r="${office}">${content}</${root}>`;
  const links = (...targets) =>
    `<Relationships xmlns="${OPEN_XML}/package/2006/relationships">${targets
      .map(([type, target]) => `<Relationship Id="${type}" Type="${office}/${type}" Target="${target}"/>`)
      .join("")}</Relationships>`;
  const typed = (path, type) => `<Override PartName="/xl/${path}.xml" ContentType="${SHEET_TYPE}.${type}+xml"/>`;
  const font = '<sz val="11"/><name val="Calibri"/>';
  const parts = {
    "[Content_Types].xml": `<Types xmlns="${OPEN_XML}/package/2006/content-types">
      <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      ${typed("workbook", "sheet.main")}${typed("worksheets/sheet1", "worksheet")}${typed("styles", "styles")}</Types>`,
    "_rels/.rels": links(["officeDocument", "xl/workbook.xml"]),
    "xl/_rels/workbook.xml.rels": links(["worksheet", "worksheets/sheet1.xml"], ["styles", "styles.xml"]),
    "xl/workbook.xml": part("workbook", '<sheets><sheet name="Order" sheetId="1" r:id="worksheet"/></sheets>'),
    "xl/worksheets/sheet1.xml": part("worksheet", worksheet(columns, rows)),
    "xl/styles.xml": part(
      "styleSheet",
      `<fonts><font>${font}</font><font><b/>${font}</font></fonts>
      <fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
      <borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>
      <cellXfs><xf/><xf numFmtId="14" applyNumberFormat="1"/><xf fontId="1" applyFont="1"/></cellXfs>
      <cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>`,
    ),
  };
  download(`${name}.xlsx`, zipped(parts), `${SHEET_TYPE}.sheet`);
}

const CRC_TABLE = Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});
const crc32 = (bytes) => ~bytes.reduce((crc, byte) => CRC_TABLE[(crc ^ byte) & 255] ^ (crc >>> 8), -1);

/** A zip archive without compression. Its headers are runs of little-endian 16-bit words. */
function zipped(parts) {
  const long = (value) => [value & 0xffff, value >>> 16];
  const words = (...values) => new Uint8Array(values.flat().flatMap((word) => [word & 255, word >>> 8]));
  const [entries, directory] = [[], []];
  const size = (pieces) => sum(pieces.map((piece) => piece.length));
  for (const texts of Object.entries(parts)) {
    const [name, content] = texts.map((text) => new TextEncoder().encode(text));
    const sizes = [...long(content.length), ...long(content.length), name.length, 0];
    const facts = [20, 0, 0, 0, 0x21, ...long(crc32(content)), ...sizes];
    directory.push(words(long(0x02014b50), 20, facts, 0, 0, 0, long(0), long(size(entries))), name);
    entries.push(words(long(0x04034b50), facts), name, content);
  }
  const files = directory.length / 2;
  const end = words(long(0x06054b50), 0, 0, files, files, long(size(directory)), long(size(entries)), 0);
  return new Blob([...entries, ...directory, end]);
}
