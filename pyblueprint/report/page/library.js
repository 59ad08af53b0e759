// One library's page.

const FEW_VARIANTS = 10;

function conditionChooser(library) {
  const all = library.owner.libraries;
  const options = all.map(other =>
    html("option", { selected: other === library && "" }, `${other.condition} (${finding(other)})`));
  const go = event => (location.hash = addressOf(all[event.target.selectedIndex]));
  return all.length > 1 && html("label", "Condition ", html("select", { id: "condition", change: go }, options));
}

function verdictBox(library) {
  const [verdict, explanation] = headline(library);
  const nGains = rowsOf(library, "gains").length;
  const pooled = rowsOf(library, "atlas").filter(cell => cell.state === "active" &&
    !sitesOf(library).some(site => site.effect === cell.effect && site.start < cell.end && cell.start < site.end));
  return html("div.verdict", html("p", html("strong", verdict), " ", explanation),
    pooled.length > 0 && html("p", library.owner.libraries.length > 1 ? "With the help of the other conditions, " : "",
      html("a", { href: address({ promoter: library.promoter }) }, "the map"), " finds more at work here: ",
      listed(pooled.map(cell => `${span(cell)} (${cell.effect})`)), "."),
    nGains > 0 && html("p", `${counted(nGains, "single substitution raises", "single substitutions raise")} ` +
      "expression (listed below)."),
    library.status === "ok" && Boolean(library.detail) && html("p.caution", library.detail),
    cautions(library).map(([tag, sentence]) => html("p.caution", html("span.tag", tag), sentence)));
}

function blueprintSection(library) {
  const hasSites = sitesOf(library).length > 0, measured = pooledEffects([library]) !== null;
  return section(hasSites ? "Blueprint" : "The measurements",
    responsive(room => libraryPicture(library, room)),
    legend(["activating", "activating: mutation lowers expression"],
      ["repressing", "repressing: mutation raises expression"],
      sitesOf(library).some(isTentative) && ["hollow", "tentative"],
      rowsOf(library, "gains").length > 0 && ["gain", "a substitution that creates activity"]),
    measured && evidenceKey([library]),
    note(hasSites && "Boxes are sites, numbered by element. Each strip shows how much each base counts towards " +
      "disrupting that element. ",
    !isEffectTable(library) && "The footprint shows what each base alone says about expression. ",
    !hasSites && "With no clear site, what stands out may be noise. ",
    measured && "The heat map has the measurements themselves. ", numbering([library.owner])));
}

function elementCard(library, element, logos) {
  const sites = sitesOf(library).filter(site => site.element === element.element);
  const heights = new Map(logos.filter(row => row.element === element.element).map(row => [row.position, row]));
  const mapped = rowsOf(library, "atlas").filter(cell => cell.state === "active" && cell.effect === element.effect &&
    sites.some(site => site.start < cell.end && cell.start < site.end));
  const sign = element.effect === "activating" ? -1 : 1;
  const loss = sign * element.effect_size;
  const adds = element.bits >= 0.0005
    ? `It adds ${fixed(element.bits, 3)} bits on ${rowNoun(library)}s kept out of the fit.`
    : `It adds nothing measurable on ${rowNoun(library)}s kept out of the fit.`;
  return html("article.card.element",
    html("div",
      html("h3", html(`span.badge.${element.effect}`, element.element), ` ${capital(element.effect)} element`,
        html("small", listed(sites.map(span)))),
      html("p",
        mapped.map(cell => [isEffectTable(library) ? `With a substitution in ${span(cell)}, expression is on average `
          : `With ${span(cell)} mutated, expression is `, html("b", change(library, sign * cell.effect_size)), ". "]),
        html("b", capital(evidence(element.p_value))),
        element.p_value !== null && [" (", probability("p", element.p_value), ")"], ". ",
        element.bits !== null && adds),
      element.effect_size !== null && !(isEffectTable(library) && mapped.length) && note(isEffectTable(library)
        ? `With one substitution in it, expression is on average ${change(library, loss)}.`
        : `In the variants that the fit counts as disrupted, which are the worst hit, it is ${change(library, loss)}.`)),
    html("div.sites", sites.map(site => html("figure", heights.size > 0 && logo(library, site, heights),
      html("figcaption", html("code.sequence", sequenceOf(library, site)),
        html("small", span(site), sites.length > 1 && site.site_p_value !== null &&
          [", ", probability("p", site.site_p_value), isTentative(site) && ", tentative"]))))));
}

function elementSection(library) {
  const elements = rowsOf(library, "elements"), logos = rowsOf(library, "logos"), holder = html("div");
  return elements.length > 0 && section("Elements",
    note("In a logo, tall letters are the bases that the site needs. The wild type's base is in colour, " +
      "so a tall grey letter would make a stronger site.",
    " ", aboutUnits([library])),
    holder, paged(holder, elements, 12, element => elementCard(library, element, logos), "elements"));
}

function curveSection(library) {
  return rowsOf(library, "curve").length > 0 && section("How much the elements explain",
    note(data.options.n_sites !== null ? "The number of elements was set with --n-sites."
      : data.options.method === "default" ? "Each site's p-value sets the number of elements; this curve does not."
        : "The paper's method adds elements while information grows by a tenth.",
      ` The curve shows how well the first few predict ${rowNoun(library)}s that were kept out of the fit. ` +
      "It can fall where an element is weak or the data are few.",
      data.options.method === "default" && rowsOf(library, "curve").some(point => point.n > library.n_elements) &&
        " The last point tries the best stretch that was not accepted as a site.",
      rowsOf(library, "curve").some(point => point.bits < 0) && " Below 0, an element predicts worse than none."),
    responsive(room => curvePicture(library, room)),
    legend(["ink", `${rowNoun(library)}s kept out of the fit`], ["band", "shuffled data"],
      ["ring", `chosen length: ${library.n_elements}`]));
}

function wordSection(library) {
  const disrupted = ({ word }) => [...word].flatMap((letter, k) => (letter === "1" ? [String(k + 1)] : []));
  const words = rowsOf(library, "words")
    .sort((a, b) => disrupted(a).length - disrupted(b).length || b.word.localeCompare(a.word));
  if (!words.length) return null;
  const reference = words[0], intact = !disrupted(reference).length;
  const shift = word => word.mean_expression - reference.mean_expression;
  const up = largest(words.map(shift), 0), down = largest(words.map(word => -shift(word)), 1e-9);
  const x = log2 => 1 + 78 * (log2 + down) / (up + down);
  const bar = word => picture(80, 14, "", line(x(0), 0, x(0), 14, "axis"), svg("rect",
    { x: x(Math.min(shift(word), 0)), y: 3, width: Math.abs(x(shift(word)) - x(0)), height: 8, class: "muted" }));
  const row = word => html(word.n_variants < FEW_VARIANTS ? "tr.quiet" : "tr",
    html("td", html("code", word.word)), html("td", disrupted(word).join(", ") || "none"),
    html("td.number", whole(word.n_variants)),
    html("td.unbroken", word === reference ? "reference" : change(library, shift(word)),
      word.n_variants < FEW_VARIANTS && " (few variants)"),
    html("td.roomy", bar(word)));
  const headings = [["Word"], ["Disrupted"], ["Variants", null, "number"], ["Expression"], ["", null, "roomy"]];
  return section("What happens when elements are lost",
    note("A variant's word has a 1 for each disrupted element. Expression is compared with ",
      intact ? "variants that keep them all" + (isEffectTable(library) ? "."
        : ". That is a sharper contrast than the headline fold change, in which other elements may be lost already.")
        : "the first row, as no variant keeps them all."),
    pagedTable(headings, words, 16, row, "words", ".words"));
}

function logicSection(library) {
  const pairs = rowsOf(library, "logic");
  if (pairs.length && isEffectTable(library)) {
    return section("How the sites work together",
      note("An effect table cannot tell: each row is one substitution, so none has lost two sites."));
  }
  const side = (element, start, end) => {
    const effect = sitesOf(library).find(site => site.element === element && site.start === start)?.effect;
    return html("span.unbroken", html(`span.badge.${effect}`, element), ` ${span({ start, end, owner: library.owner })}`);
  };
  const item = pair =>
    html("li", side(pair.element_a, pair.start_a, pair.end_a), html("span.quiet", " with "),
      side(pair.element_b, pair.start_b, pair.end_b));
  const groups = [...VERDICTS].map(([verdict, [heading, meaning]]) => {
    const own = pairs.filter(pair => pair.verdict === verdict), holder = html("ul.pairs");
    return own.length > 0 && html("div.logic", html("p", html("b", `${heading}. `), meaning),
      holder, paged(holder, own, 10, item, "pairs"));
  });
  return pairs.length > 0 && section("How the sites work together", groups);
}

/** The table's words, with places numbered as the page is. */
function explanation({ explanation: words, owner }) {
  return words.replace(/(-10 box, \w{6} at )(\d+)$/, (_, box, at) => box + span({ start: +at, end: +at + 6, owner }))
    .replace(/ of polymerase (\d+)$/, (said, number) => {
      const protein = owner.proteins.find(each => each.protein === Number(number));
      return protein ? ` of the polymerase at ${span(protein)}` : said;
    })
    .replace(/ -(10|35) box/g, " −$1 box");
}

function gainSection(library) {
  const gains = rowsOf(library, "gains"), explained = gains.some(gain => gain.explanation);
  const row = gain => html("tr", html("td.number", position(gain.position, library.owner)),
    html("td.unbroken", html("code", `${gain.ref} → ${gain.alt}`)),
    html("td.unbroken", change(library, gain.effect_size)),
    html("td.number.roomy", whole(gain.n_variants)),
    html("td.unbroken", gain.q_value !== null && probability("q", gain.q_value)),
    explained && html("td", explanation(gain)));
  const headings = [["Position", null, "number"], ["Change"], ["Expression"], ["Variants", null, "number roomy"],
    ["Evidence", "The share of false calls to expect among those this sure"], explained && ["Likely reason"]].filter(Boolean);
  return gains.length > 0 && section([html("i.swatch.gain"), "Substitutions that create activity"],
    note("One particular base raises expression here, as when it makes a new start site or improves a weak box. " +
      "That is not evidence of a repressor."),
    pagedTable(headings, gains, 10, row, "substitutions", ".gains"));
}

function dataSection(library) {
  const { n_variants, n_families, mutation_rate, median_dna, median_rna, n_replicates, replicate_r } = library;
  const facts = [
    [capital(`${rowNoun(library)}s`), whole(n_variants)],
    wasFitted(library) && !isEffectTable(library) && ["Independent variants", whole(n_families)],
    mutation_rate !== null && !isEffectTable(library) && ["Bases mutated", `${fixed(100 * mutation_rate, 1)}%`],
    hasCounts(library) && ["Median reads", `${whole(median_dna)} DNA, ${whole(median_rna)} RNA`],
    ["Replicates", `${n_replicates}${replicate_r === null ? "" : ` (r = ${fixed(replicate_r, 2)})`}`],
    ["Rows left out", whole(library.n_left_out)],
  ].filter(Boolean);
  return section("The data",
    html("dl.facts", facts.map(([term, value]) => html("div", html("dt", term), html("dd", value)))));
}

/** Flags are {name: value}, or {name: values}. */
function plotCommand(flags) {
  // In single quotes, a POSIX shell takes everything as it is.
  const quoted = name => (/^[\w.-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`);
  const words = Object.entries({ ...flags, tss: view.tss ?? [] })
    .flatMap(([flag, values]) => [values].flat().map(value => `--${flag}=${quoted(String(value))}`));
  const command = `pyblueprint plot RUN ${words.join(" ")} --out figure.pdf`;
  return html("details", html("summary", "Save these pictures for a paper"),
    note("Run this in a terminal, with this report's folder in place of RUN. It also writes .png and .svg."),
    html("p", html("code.sequence.name.command", command)));
}

function libraryPage(library) {
  const mapped = data.hasProteins || library.owner.libraries.length > 1, fitted = wasFitted(library);
  return [
    trail(mapped && html("a", { href: address({ promoter: library.promoter }) }, "All about ", named(library.promoter)),
      conditionChooser(library)),
    html("h1", named(library.promoter),
      (conditions.length > 1 || library.condition !== "default") && [html("span.quiet", " in "), named(library.condition)]),
    banner(), verdictBox(library),
    fitted && blueprintSection(library),
    elementSection(library),
    html("div.columns", curveSection(library), wordSection(library), logicSection(library), gainSection(library)),
    dataSection(library),
    html("div.folded", glossary(), fitted && plotCommand({ promoter: library.promoter, condition: library.condition })),
  ];
}
