// Every library on its own, with the maps of sites. It is the opening page of a run that has no proteins.

const OUTCOMES = [["ok", "with sites"], ["no_signal", "with no clear site"], ["unfitted", "that could not be fitted"]];
const BASES_ONLY = /^[acgt]{4,}$/;
const COMPLEMENT = { a: "t", c: "g", g: "c", t: "a" };

/** Is the word in a name, the status, a site's effect or a caution, or on either strand of a site? */
function matches(library, word) {
  library.text ??= [library.promoter, library.condition, library.status, statusLabel(library.status),
    finding(library), ...sitesOf(library).map(site => site.effect), ...cautions(library).map(([tag]) => tag)]
    .join("\n").toLowerCase();
  library.bases ??= sitesOf(library).map(site => sequenceOf(library, site)).join(" ").toLowerCase();
  const reverse = () => [...word].reverse().map(base => COMPLEMENT[base]).join("");
  return library.text.includes(word) ||
    (BASES_ONLY.test(word) && (library.bases.includes(word) || library.bases.includes(reverse())));
}

function searched() {
  const wanted = (view.search ?? "").trim().toLowerCase();
  // A name such as "Fe" is also a piece of "few reads", so a word that is a name is sought in names alone.
  const names = new Set([...promoters.keys(), ...conditions].map(name => name.toLowerCase()));
  const words = names.has(wanted) ? [wanted] : wanted.split(/\s+/).filter(Boolean);
  return libraries.filter(library => words.every(word =>
    names.has(word) ? `${library.promoter}\n${library.condition}`.toLowerCase().includes(word) : matches(library, word)));
}

function outcomeTiles(found) {
  return html("nav.tiles", { "aria-label": "Libraries by outcome" }, OUTCOMES.map(([status, text]) => {
    const on = view.status === status;
    const href = address({ page: view.page, search: view.search, status: on ? null : status });
    const n = found.filter(library => outcome(library) === status).length;
    return html("a.tile", { href, "aria-current": on && "true", title: on ? "Show all again" : "Show only these" },
      html("b", whole(n)), html("span", html(`i.swatch.${status}`), n === 1 ? "library " : "libraries ", text));
  }));
}

function dataQuality(shown) {
  const median = values => values.sort((a, b) => a - b)[Math.floor(values.length / 2)];
  const typical = column => median(shown.map(library => library[column]).filter(v => v !== null));
  const tally = new Map();
  for (const library of shown) {
    const tags = wasFitted(library) ? cautions(library).map(([tag]) => tag) : [statusLabel(library.status)];
    for (const tag of tags) tally.set(tag, (tally.get(tag) ?? 0) + 1);
  }
  const dna = typical("median_dna"), r = typical("replicate_r");
  return html("p.quality", html("b", "Data quality. "),
    `${shown.length > 1 ? "A typical" : "The"} library has ${counted(typical("n_variants"), rowNoun(shown[0]))}`,
    dna !== undefined && `, with about ${whole(dna)} DNA and ${whole(typical("median_rna"))} RNA reads each`,
    r !== undefined && `, and its replicates correlate at r = ${fixed(r, 2)}`, ". ",
    tally.size > 0 && ["Libraries to read with care: ",
      [...tally].map(([tag, n]) => html("span.tag", `${tag}: ${whole(n)}`))]);
}

function maps(shown) {
  const anyTentative = shown.some(library => sitesOf(library).some(isTentative));
  if (libraries.length === promoters.size) {
    return section("Libraries", note("Click a row for its blueprint.", sideways()),
      legend(["activating", "activating"], ["repressing", "repressing"],
        anyTentative && ["hollow", "tentative"]), libraryList(shown));
  }
  const wanted = new Set(shown), holder = html("div");
  const owners = [...new Set(shown.map(library => library.owner))];
  const card = promoter => promoterCard(promoter, promoter.libraries.filter(library => wanted.has(library)));
  const more = paged(holder, owners, Math.ceil(200 * owners.length / shown.length), card, "promoters");
  return section("Which sites work in which conditions",
    note("The map pools a promoter's conditions, so it can show a site that one library alone does not. " +
      `Numbers compare a site intact with it mutated, and have 95% intervals. ${aboutUnits(shown)} ` +
      `${numbering(owners)} Click a row for its blueprint.`, sideways()),
    legend(["activating", "active, activating"], ["repressing", "active, repressing"],
      ["inactive", "inactive: an effect that matters is ruled out"], ["undetermined", "could not tell"],
      anyTentative && ["hollow", "tentative on its own"]),
    holder, more);
}

function aboutRun() {
  const options = Object.entries(data.options).filter(([, value]) => value !== null)
    .map(([name, value]) => `--${name.replace("_", "-")} ${[value].flat().join(":")}`);
  return html("details", html("summary", "How the input was read and fitted"),
    html("ul", data.notes.map(text => html("li", named(text))),
      html("li", `pyblueprint ${data.version}, with `, html("code", options.join(" "))),
      data.checksums.map(([name, sum]) => html("li", named(name), ": SHA-256 ", html("code", sum)))));
}

const glossary = () => html("details", html("summary", "What the terms mean"),
  html("dl.glossary", GLOSSARY.map(([term, meaning]) => [html("dt", term), html("dd", meaning)])));

function librariesPage() {
  const found = searched();
  const shown = found.filter(library => view.status === null || outcome(library) === view.status);
  const narrowed = shown.length < libraries.length;
  // A grid with few of its squares filled would be large and say little.
  const hasGrid = promoters.size > 1 && conditions.length > 1 &&
    libraries.length > Math.max(promoters.size, promoters.size * conditions.length / 10);
  return [
    data.hasProteins ? [tabs(), html("h1", "Each library on its own")] : [tabs(), runHeading()],
    banner(),
    data.predatesProteins && note(data.tally),
    outcomeTiles(found),
    narrowed && html("p.narrowed", { role: "status" },
      shown.length ? `Showing ${whole(shown.length)} of ${whole(libraries.length)} libraries. ` : "No library matches. ",
      html("a", { href: address({ page: view.page }) }, "Show all")),
    shown.length > 0 && dataQuality(shown),
    html("div.folded", glossary(), aboutRun()),
    shown.length > 0 && hasGrid && section("Every library",
      note("Each square is one promoter in one condition. Click it for its blueprint, or a promoter for its map.", sideways()),
      legend(["ok", "number of sites found"], ["no_signal", "no clear site"], ["unfitted", "could not be fitted"]),
      statusGrid(shown)),
    shown.length > 0 && maps(shown),
  ];
}
