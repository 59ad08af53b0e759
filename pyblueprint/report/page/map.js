// The tables of libraries: every library at a glance, and each promoter's map of sites by conditions.

const outcome = library => (wasFitted(library) ? library.status : "unfitted");
const amount = (cell, size) => (isLog2(cell.owner) ? fold(size) : fixed(size, Math.abs(cell.material) < 0.5 ? 2 : 1));
const interval = cell => `${amount(cell, cell.low)} to ${amount(cell, cell.high)}`;
const withUnit = (cell, size) => `${amount(cell, size)}${isLog2(cell.owner) ? "-fold" : ` ${cell.owner.unitLabel}`}`;
const stateLabel = cell => data.labels.states[cell.state];

function finding(library) {
  if (library.status === "ok") return counted(sitesOf(library).length, "site");
  return wasFitted(library) ? statusLabel(library.status) : `could not tell: ${statusLabel(library.status)}`;
}

/** A promoter's catalogue of sites, and the largest effect, which sets the scale of its shades. */
function catalogueOf(promoter) {
  if (!promoter.catalogue) {
    const cells = promoter.libraries.flatMap(library => rowsOf(library, "atlas"));
    promoter.catalogue = {
      sites: [...new Map(cells.map(cell => [cell.site, cell])).values()].sort((a, b) => a.start - b.start),
      strongest: largest(cells.filter(cell => cell.state === "active").map(cell => cell.effect_size), 1e-9),
    };
  }
  return promoter.catalogue;
}

function mapCell(cell, strongest) {
  if (!cell) return html("td");
  const measured = cell.effect_size !== null && cell.low !== null && cell.high !== null;
  const size = measured ? `, ${withUnit(cell, cell.effect_size)} (95% interval ${interval(cell)})` : "";
  const title = `${span(cell)}: ${stateLabel(cell)}${size}` +
    (cell.state === "inactive" ? `. An effect of ${withUnit(cell, cell.material)} or more is ruled out.` : "");
  if (cell.state !== "active") {
    return html("td.cell", html(`div.${cell.state}`, { title }, stateLabel(cell),
      measured && html("small", interval(cell))));
  }
  const strength = data.palest + (1 - data.palest) * Math.max(cell.effect_size / strongest, 0);
  // Vermilion is light enough for dark text throughout.
  const ink = strength > 0.8 && cell.effect === "activating" ? "white" : "black";
  return html("td.cell", html("div.active", { title, style: `background: ${tint(cell.effect, strength)}; color: ${ink}` },
    html("b", amount(cell, cell.effect_size), isLog2(cell.owner) && "×"), measured && html("small", interval(cell))));
}

const siteHeading = site => [
  [html("span.unbroken", span(site)), html("small", html(`i.swatch.${site.effect}`), site.effect)], null, "cell"];

const LIBRARY_HEADINGS = [
  ["Found on its own", "What this library shows without the others. Activating sites are above the line."],
  ["Bits", "Information about variants, or an effect table's substitutions, that were kept out of the fit", "number"],
  ["Variants", null, "number"],
  ["DNA / RNA", "Median reads per variant", "number"],
  ["Cautions", "What limits these data"],
];

function libraryCells(library) {
  const found = library.status === "ok" && thumbnail(library);
  return [
    html(found ? "td" : "td.quiet", html("span.found", found, finding(library))),
    html("td.number", library.status === "ok" ? fixed(library.bits, 3) : "–"),
    html("td.number", whole(library.n_variants)),
    html("td.number", hasCounts(library) ? `${whole(library.median_dna)} / ${whole(library.median_rna)}` : "–"),
    html("td.tags", cautions(library).map(([tag, title]) => html("span.tag", { title }, tag))),
  ];
}

const rowName = (library, name) => html("th", { scope: "row" }, html("a", { href: addressOf(library) }, named(name)));

/** One promoter: a row per condition, with the atlas's state of each site. */
function promoterCard(promoter, shown) {
  const { sites, strongest } = catalogueOf(promoter);
  const grouped = sites.length > 0 && promoter.libraries.length > 1;
  let previous;
  function row(library) {
    const cells = rowsOf(library, "atlas"), group = cells[0]?.group;
    const made = libraryRow(library, rowName(library, library.condition),
      grouped && html("td.number.quiet.roomy", group || "–"),
      sites.map(({ site }) => mapCell(cells.find(cell => cell.site === site), strongest)), libraryCells(library));
    made.classList.toggle("new-group", previous !== undefined && group !== previous);
    previous = group;
    return made;
  }
  const headings = [["Condition"], grouped && ["Group", "Conditions with the same architecture", "number roomy"],
    ...sites.map(siteHeading), ...LIBRARY_HEADINGS].filter(Boolean);
  const facts = [`${promoter.wildType.length} bp`, counted(promoter.libraries.length, "condition"),
    sites.length > 0 && `${counted(sites.length, "site")} on the map`].filter(Boolean);
  return html("article.card",
    html("h3", html("a", { href: address({ promoter: promoter.name }) }, named(promoter.name)),
      html("small", facts.join(" · "))),
    promoter.whyNoMap && note(promoter.whyNoMap),
    pagedTable(headings, shown, 100, row, "conditions", ".map"));
}

/** With one condition for each promoter there is nothing to map, and one table holds them all. */
function libraryList(shown) {
  const varied = conditions.length > 1;
  const row = library => libraryRow(library, rowName(library, library.promoter),
    varied && html("td", named(library.condition)), libraryCells(library));
  const headings = [["Promoter"], varied && ["Condition"], ...LIBRARY_HEADINGS].filter(Boolean);
  return html("div.card", pagedTable(headings, shown, 200, row, "libraries", ".map"));
}

/** Promoters by conditions, each library a square with its number of sites. */
function statusGrid(shown) {
  const wanted = new Set(shown), present = new Set(shown.map(library => library.condition));
  const columns = conditions.filter(condition => present.has(condition));
  function square(library) {
    if (!wanted.has(library)) return html("td");
    const title = `${library.promoter} in ${library.condition}: ${finding(library)}`;
    const mark = { ok: sitesOf(library).length, no_signal: "–", unfitted: "?" }[outcome(library)];
    return html("td", html(`a.${outcome(library)}`, { href: addressOf(library), title, "aria-label": title }, mark));
  }
  const row = promoter => html("tr",
    html("th", { scope: "row" }, html("a", { href: address({ promoter: promoter.name }) }, named(promoter.name))),
    columns.map(condition => square(promoter.byCondition.get(condition))));
  const headings = [["Promoter"], ...columns.map(condition => [named(condition), condition, "upright"])];
  const owners = [...new Set(shown.map(library => library.owner))];
  return pagedTable(headings, owners, Math.ceil(2000 / columns.length), row, "promoters", ".grid");
}
