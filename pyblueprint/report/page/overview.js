// The opening page, which says who binds where and when, and what all pages share.

const MOST_CLAIMS = 5;

const factorsOf = promoter => clearOf(promoter).filter(protein => protein.kind === "factor");
const FILTERS = new Map([
  ["factor", ["with a factor", promoter => factorsOf(promoter).length > 0]],
  ["new", ["with a new factor", promoter => factorsOf(promoter).some(protein => protein.novelty === "new"),
    "A factor lies on no site of the file given as --known"]],
  ["switch", ["with a switch", promoter => factorsOf(promoter).some(protein => protein.switches),
    "A factor is active in some conditions and inactive in others"]],
  ["polymerase", ["polymerase only", promoter => clearOf(promoter).length > 0 && !factorsOf(promoter).length]],
  ["none", ["nothing clear", promoter => !clearOf(promoter).length]],
]);
const byName = new Intl.Collator("en", { numeric: true }).compare;
const SORTS = new Map([
  [null, ["most worth a look", () => 0]],
  ["name", ["name", (a, b) => byName(a.name, b.name)]],
  ["proteins", ["number of proteins", (a, b) => clearOf(b).length - clearOf(a).length]],
]);

const runHeading = () => html("h1", `${counted(promoters.size, "promoter")} in ${counted(conditions.length, "condition")}`);
const trail = (...steps) =>
  html("nav.trail", { "aria-label": "Breadcrumb" }, html("a", { href: address({}) }, "← Overview"), steps);

function tabs() {
  const pages = [[null, data.hasProteins ? "Findings" : "Libraries"], data.hasProteins && ["libraries", "Libraries"], ["data", "Data quality"]];
  return html("nav.tabs", { "aria-label": "Parts of the report" }, pages.filter(Boolean).map(([page, text]) =>
    html("a", { href: address({ page }), "aria-current": view.page === page && "page" }, text)));
}

/** The warnings in a line, on every page. It opens to their evidence. */
function banner() {
  const titles = data.quality.checks.map(({ check }) => CHECK_TITLES.get(check) ?? capital(check.replaceAll("_", " ")));
  return titles.length > 0 && html("details.banner",
    html("summary", html("b", "⚠ Check the data: "), titles.join(" · ")), checksBanner(data.quality));
}

const dataPage = () => [tabs(), html("h1", "Data quality"), checksBanner(data.quality),
  libraries.length > 0 && dataQuality(libraries), html("div.folded", aboutRun()), qualityPictures(data.quality)];

/** Is the word in the promoter's name, in what is said of a clear protein, or on either strand of its site? */
function concerns(promoter, word) {
  promoter.text ??= [promoter.name, ...clearOf(promoter).flatMap(protein => [protein.label, protein.kind, protein.effect,
    protein.novelty, protein.known, protein.relatives, protein.regulon, protein.sentence[0]]), ...promoter.known.map(site => site.name)]
    .join("\n").toLowerCase();
  const bases = clearOf(promoter).map(protein => protein.sequence).join(" ").toLowerCase();
  const isActiveIn = protein => librariesWhere(protein, "active").some(library => library.condition.toLowerCase() === word);
  if (conditions.some(name => name.toLowerCase() === word) && clearOf(promoter).some(isActiveIn)) return true;
  return promoter.text.includes(word) ||
    (BASES_ONLY.test(word) && (bases.includes(word) || bases.includes([...word].reverse().map(base => COMPLEMENT[base]).join(""))));
}

function promoterRow(promoter) {
  const clear = clearOf(promoter), tentative = promoter.proteins.length - clear.length, href = address({ promoter: promoter.name });
  const rest = [clear.length > MOST_CLAIMS && `${whole(clear.length - MOST_CLAIMS)} more clear`, tentative > 0 && `${whole(tentative)} tentative`].filter(Boolean);
  return html("article.answer",
    html("a.subject", { href }, html("h3", named(promoter.name)), clear.length > 0 && proteinThumbnail(promoter)),
    html("div", clear.length ? html("ul.claims", clear.slice(0, MOST_CLAIMS).map(claim)) : note(promoter.whyNoProteins),
      rest.length > 0 && html("a.rest", { href }, `${clear.length ? "and " : ""}${listed(rest)}`)));
}

function overviewPage() {
  const wanted = (view.search ?? "").trim().toLowerCase(), { search, show, sort } = view;
  const found = data.promoters.filter(promoter =>
    concerns(promoter, wanted) || wanted.split(/\s+/).every(word => concerns(promoter, word)));
  const shown = found.filter(FILTERS.get(show)?.[1] ?? Boolean).sort((SORTS.get(sort) ?? SORTS.get(null))[1]);
  const chips = [...FILTERS].map(([key, [text, holds, title]]) => {
    const n = found.filter(holds).length, on = show === key;
    return (n > 0 || on) && html("a.chip", { href: address({ search, sort, show: on ? null : key }), "aria-current": on && "true", title },
      html("b", whole(n)), ` ${text}`);
  });
  const order = ({ target }) => (location.hash = address({ search, show, sort: [...SORTS.keys()][target.selectedIndex] }));
  const holder = html("div"), regulons = html("div");
  return [
    tabs(), runHeading(), html("p.tally", data.tally), banner(),
    html(data.regulons.length ? "div.beside" : "div",
      html("div",
        promoters.size > 1 && html("nav.chips", { "aria-label": "Promoters by what was found" }, chips,
          html("label", "Sort ", html("select", { id: "sort", change: order },
            [...SORTS].map(([key, [text]]) => html("option", { selected: key === sort && "" }, text))))),
        shown.length < promoters.size && html("p.narrowed", { role: "status" },
          shown.length ? `Showing ${whole(shown.length)} of ${whole(promoters.size)} promoters. ` : "No promoter matches. ",
          html("a", { href: address({}) }, "Show all")),
        holder, paged(holder, shown, 150, promoterRow, "promoters")),
      data.regulons.length > 0 && html("aside", html("h2", "Regulons"), note("Sites at several promoters that may bind one factor."),
        regulons, paged(regulons, data.regulons, 8, regulonCard, "regulons"))),
    note("Click a sentence for its evidence. ", aboutUnits(libraries), " ", numbering(data.promoters)),
    html("div.folded", glossary(), aboutRun()),
  ];
}
