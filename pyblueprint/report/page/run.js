// The embedded run, and the view of it that the address holds.

const data = JSON.parse(document.getElementById("data").textContent);

/** Rows of a table that is stored by column. */
function unpack(columns, from, to, steps = {}) {
  const names = Object.keys(columns);
  return Array.from({ length: to - from }, (_, k) => {
    const row = {};
    for (const name of names) {
      const value = columns[name][from + k];
      row[name] = name in steps && value !== null ? value * steps[name] : value;
    }
    return row;
  });
}

const promoters = new Map(data.promoters.map(promoter => [promoter.name, promoter]));
const libraries = unpack(data.summary, 0, data.summary.promoter.length);
const conditions = data.conditions;
for (const promoter of promoters.values()) promoter.byCondition = new Map();
libraries.forEach((library, index) => {
  library.index = index;
  library.owner = promoters.get(library.promoter);
  library.owner.byCondition.set(library.condition, library);
});
for (const promoter of promoters.values()) {
  promoter.libraries = promoter.order.map(condition => promoter.byCondition.get(condition));
  for (const part of [...promoter.proteins, ...promoter.known]) part.owner = promoter;
}

function rowsOf(library, name) {
  const { columns, starts, steps } = data.tables[name];
  const rows = unpack(columns, starts[library.index], starts[library.index + 1], steps);
  return rows.map(row => Object.assign(row, { owner: library.owner }));
}

/** One library's part of a base64 text that has `width` bytes for each base. */
function bytesOf(library, text, starts, width) {
  const [from, to] = [0, 1].map(next => width * starts[library.index + next]);
  const letters = atob(text.slice(4 * Math.floor(from / 3), 4 * Math.ceil(to / 3))).slice(from % 3, from % 3 + to - from);
  return Uint8Array.from(letters, letter => letter.charCodeAt(0));
}

/** The numbers that packing.py made signed bytes of. What was not measured is NaN. */
const numbersOf = (library, { bytes, starts, largest }, width) =>
  Float64Array.from(new Int8Array(bytesOf(library, bytes, starts, width).buffer),
    code => (code === -128 ? NaN : largest[library.index] * code * Math.abs(code) / 127 ** 2));

/** A protein's row of activity.tsv in each of its promoter's conditions, with the library. */
const activityOf = protein => (protein.activity ??= conditions
  .map(condition => protein.owner.byCondition.get(condition)).filter(Boolean)
  .map(library => ({ library, state: "undetermined", effect_size: null, low: null, high: null,
    ...rowsOf(library, "activity").find(cell => cell.protein === protein.protein) })));
const librariesWhere = (protein, state) => activityOf(protein).filter(cell => cell.state === state).map(cell => cell.library);
const clearOf = promoter => promoter.proteins.filter(protein => protein.isClear);
const tssOf = promoter => view.tss ?? promoter.tss;
const isEffectTable = library => library.measure === "single" || library.measure === "marginal";

const sitesOf = library => (library.sites ??= rowsOf(library, "sites").sort((a, b) => a.start - b.start));
const sequenceOf = (library, site) => library.owner.wildType.slice(site.start, site.end);
const isTentative = site => site.site_p_value > data.tentative;
const wasFitted = library => library.status === "ok" || library.status === "no_signal";
const hasCounts = library => library.median_dna !== null;
const largest = (values, least) => values.reduce((most, value) => (value > most ? value : most), least);

// The address keeps the view, so that Back works and a link opens the same page.
const VIEW_KEYS = ["promoter", "condition", "protein", "regulon", "page", "search", "status", "show", "sort", "tss"];
let view;

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  view = Object.fromEntries(VIEW_KEYS.map(key => [key, given.get(key)]));
  view.tss = /^-?\d{1,9}$/.test(view.tss) ? Number(view.tss) : null;
}

function address(wanted) {
  const pairs = Object.entries({ tss: view.tss, ...wanted }).filter(([, value]) => value !== null);
  return `#${new URLSearchParams(pairs)}`;
}

const addressOf = library => address({ promoter: library.promoter, condition: library.condition });

/** A table row that opens its library wherever it is clicked. */
function libraryRow(library, ...cells) {
  function open(event) {
    if (!event.target.closest("a") && getSelection().isCollapsed) location.hash = addressOf(library);
  }
  return html("tr.link", { click: open }, cells);
}
