// One promoter's page: who binds, where and when, each over its evidence.

function noveltyTag({ novelty }) {
  const title = novelty === "new" ? "On no site of the file given as --known" : null;
  return Boolean(novelty) && html(novelty === "new" ? "span.tag.new" : "span.tag.old", { title }, named(novelty));
}

/** The protein's sentence, which leads to its evidence. */
function claim(protein) {
  const [opening, ...rest] = spell(protein.sentence, protein.owner), cut = opening.search(/ (may )?\w+ at $/);
  return html("li", html(`i.swatch.${protein.effect}${protein.kind === "polymerase" ? ".body" : ""}`), html("span",
    html("a.claim", { href: addressOfProtein(protein), title: "Show the evidence" }, html("b", opening.slice(0, cut)), opening.slice(cut), rest),
    html("span.size", noveltyTag(protein), spell(protein.size, protein.owner), " ", html("span.unbroken", protein.sureness))));
}

function proteinCard(protein) {
  const { owner } = protein, isChosen = view.protein === String(protein.protein);
  const regulon = data.regulons.find(each => each.regulon === protein.regulon);
  return html(`article.card.protein${isChosen ? ".chosen-protein" : ""}`, { tabindex: -1 },
    html("h3", html(`i.swatch.${protein.effect}${protein.isClear ? "" : ".hollow"}`), spell(protein.sentence, owner), " ", noveltyTag(protein)),
    html("div",
      html("p", spell(protein.size, owner), " ", html(protein.isClear ? "span.unbroken" : "span", protein.sureness)),
      note(spell(protein.details, owner), " ",
        regulon && ["It belongs to ", html("a", { href: address({ regulon: regulon.regulon }) }, regulonName(regulon)), "."]),
      owner.libraries.length > 1 && [html("p.caption", `The average substitution's effect in each condition (${owner.unitLabel})`),
        responsive(room => activityPicture(protein, room))]),
    html("div", sitePicture(protein)));
}

/** The proteins on the DNA, over the measurements of the chosen conditions. */
function measuredSection(promoter) {
  const all = conditions.map(name => promoter.byCondition.get(name)).filter(library => library && wasFitted(library));
  const atWork = all.filter(library => clearOf(promoter).some(protein => librariesWhere(protein, "active").includes(library)));
  const choices = [
    atWork.length > 0 && atWork.length < all.length &&
      [atWork.length > 1 ? `mean of the ${atWork.length} where a protein is active` : `${atWork[0].condition}, where a protein is active`, atWork],
    all.length !== 1 && [`mean of all ${all.length}`, all],
    ...all.map(library => [library.condition, [library]]),
  ].filter(Boolean);
  let [[, shown]] = choices;
  const holder = responsive(room => [alongPromoter(promoter, "Proteins on the DNA, and each substitution's effect", (x, length) => [
    proteinTrack(promoter, x, length), knownTrack(promoter, x, length), letterTrack(promoter, clearOf(promoter), x),
    evidenceTrack(promoter, shown, x)], room), evidenceKey(shown)]);
  function choose({ target }) {
    [, shown] = choices[target.selectedIndex];
    holder.refresh(true);
  }
  return html("section.measured", holder,
    all.length > 1 && html("p.caption", html("label", "Conditions in the heat map: ",
      html("select", { id: "measured", change: choose }, choices.map(([text]) => html("option", text))))),
    note("Activating proteins are above the DNA, and repressing ones below. ",
      promoter.proteins.some(protein => !protein.isClear) && "A hollow one is tentative. ", numbering([promoter])));
}

function proteinSections(promoter) {
  const clear = clearOf(promoter), tentative = promoter.proteins.filter(protein => !protein.isClear);
  const unseen = promoter.known.filter(site => site.status === "no_effect_seen"), charted = promoter.libraries.length > 1;
  const cards = own => html(charted ? "div" : "div.abreast", own.map(proteinCard));
  const isOpen = tentative.some(protein => view.protein === String(protein.protein));
  const folded = html("details.tentative", { open: isOpen && "", toggle: refreshPictures },
    html("summary", `${counted(tentative.length, "tentative protein")}, which may be noise`), cards(tentative));
  return [
    html("div.verdict", clear.length ? html("ul.claims", clear.map(claim)) : html("p", promoter.whyNoProteins),
      unseen.length > 0 && note("No effect was seen at the known ", unseen.length > 1 ? "sites of " : "site of ",
        listed(unseen.map(site => `${site.name} (${span(site)})`)), ". The factor may be idle in these conditions, or its effect too weak to show.")),
    measuredSection(promoter),
    promoter.proteins.length > 0 && section("The evidence for each protein",
      note(aboutUnits(promoter.libraries), " In a logo, tall letters are the bases that the site needs, and grey ones are not the wild type's. " +
        "The heat maps are as measured, with any overlapping protein in them; logos and bars have the others taken out.",
        charted && " Bars have 95% intervals: click one for its condition."),
      charted && legend(["activating", "active, activating"], ["repressing", "active, repressing"],
        ["ring", "inactive: an effect that matters is ruled out"], ["faint", "could not tell"]),
      cards(clear), tentative.length > 0 && folded),
    promoterGains(promoter),
  ];
}

/** Each gain once, as it is where it is surest. */
function promoterGains(promoter) {
  const gains = new Map();
  for (const library of promoter.libraries) {
    for (const gain of rowsOf(library, "gains")) {
      const key = `${gain.position} ${gain.alt}`;
      gains.set(key, [...(gains.get(key) ?? []), { ...gain, library }]);
    }
  }
  const bySureness = (a, b) => a.q_value - b.q_value || b.effect_size - a.effect_size, several = promoter.libraries.length > 1;
  const row = own => libraryRow(own[0].library, html("td.number", position(own[0].position, promoter)),
    html("td.unbroken", html("code", `${own[0].ref} → ${own[0].alt}`)), html("td.unbroken", change(own[0], own[0].effect_size)),
    several && html("td", named(own[0].library.condition), own.length > 1 && html("span.quiet", ` (and in ${whole(own.length - 1)} more)`)),
    html("td", explanation(own[0])));
  const rows = [...gains.values()].map(own => own.sort(bySureness)).sort((a, b) => bySureness(a[0], b[0]));
  const headings = [["Position", null, "number"], ["Change"], ["Expression"], several && ["Surest in"], ["Likely reason"]].filter(Boolean);
  return rows.length > 0 && section([html("i.swatch.gain"), "Substitutions that create activity"],
    pagedTable(headings, rows, 8, row, "substitutions", ".gains"));
}

function siteSection(promoter) {
  const { sites } = catalogueOf(promoter);
  const row = site => {
    const states = promoter.libraries.flatMap(library => rowsOf(library, "atlas")).filter(cell => cell.site === site.site);
    return html("tr", html("td.unbroken", span(site)),
      html("td.unbroken", html(`i.swatch.${site.effect}`), site.effect),
      Object.keys(data.labels.states).map(state => html("td.number", states.filter(cell => cell.state === state).length)),
      html("td", html("code.sequence", promoter.wildType.slice(site.start, site.end))));
  };
  const states = Object.values(data.labels.states).map(text => [capital(text), "Number of conditions", "number"]);
  return sites.length > 0 && section("Its sites", table([["Site"], ["Effect"], ...states, ["Sequence"]], sites.map(row)));
}

const promoterPage = promoter => [
  trail(), html("h1", named(promoter.name)), banner(),
  data.hasProteins && proteinSections(promoter),
  maps(promoter.libraries), dataQuality(promoter.libraries), siteSection(promoter),
  section("Wild type", html("code.sequence", promoter.wildType)),
  html("div.folded", glossary(), data.hasProteins && plotCommand({ promoter: promoter.name, kind: ["promoter", "evidence"] })),
];
