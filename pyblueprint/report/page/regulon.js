// One regulon's page: its joint logo over its aligned members, and their activity in each condition.

const CONSERVED = 25; // hundredths of a bit, from which a member's base is marked if it is the best

const regulonName = regulon => [`regulon ${regulon.regulon}`, Boolean(regulon.name) && [" (", named(regulon.name), ")"]];
const proteinOf = member => promoters.get(member.promoter).proteins.find(protein => protein.protein === member.protein);
const bestBase = bits => "ACGT"[bits.indexOf(Math.max(...bits))];

const jointLogo = (regulon, left, floor, width, perBit) => regulon.logo.map((bits, k) =>
  letterStack(bits.map(bit => bit / 100), bestBase(bits), "ink", { x: left + k * width, floor, width, perBit, place: k + 1 }));

function regulonCard(regulon) {
  const made = picture(10 * regulon.logo.length, 40, `Logo of ${regulon.regulon}`, jointLogo(regulon, 0, 40, 10, 20));
  return html("a.card.regulon", { href: address({ regulon: regulon.regulon }) },
    html("b", named(regulon.name || "Unnamed"), " ", html("small", regulon.regulon)), fill(made, { class: "logo" }, []),
    html("span", regulon.sentence));
}

/** Rows of members under `top`: their names, and what `draw(member, protein, y)` makes of each. */
function memberRows(regulon, left, top, draw) {
  return regulon.members.map((member, row) => {
    const protein = proteinOf(member), y = top + 22 * row;
    return [svg("a", { href: addressOfProtein(protein) }, tooltip(`${member.promoter}: ${describeProtein(protein)}`),
      label(left - 8, y + 15, memberName(member), "end", "member")), draw(member, protein, y)];
  });
}

const memberName = member => `${shortened(member.promoter, 20)}${proteinOf(member).isClear ? "" : " (tentative)"}`;
const memberGutter = regulon => 16 + 7.2 * largest(regulon.members.map(member => memberName(member).length), 4);

function alignmentPicture(regulon) {
  const left = memberGutter(regulon), width = 16, top = 84, right = left + width * regulon.logo.length;
  const best = regulon.logo.map(bits => Math.max(...bits) >= CONSERVED && bestBase(bits));
  const rows = memberRows(regulon, left, top, (member, protein, y) => svg("g", { class: "aligned" }, [...member.bases].map((base, k) => [
    base === best[k] && svg("rect", { x: left + k * width, y: y + 1, width, height: 20, style: `fill: ${tint(protein.effect, 0.25)}` }),
    label(left + (k + 0.5) * width, y + 15, base, "middle", base === best[k] ? "base in-site" : "base")]),
  label(right + 10, y + 15, `${member.strand === "-" ? "←" : "→"} ${span(protein)}, ${protein.effect}`, "start")));
  return picture(right + 190, top + 22 * rows.length, "The joint logo, and the members aligned to it",
    jointLogo(regulon, left, top - 4, width, 38), label(left - 8, top - 36, "logo", "end"), rows);
}

function regulonActivityPicture(regulon, room) {
  const left = memberGutter(regulon), top = 18, pitch = Math.min(Math.max((room - left) / conditions.length, 14), 40);
  const x = k => left + pitch * (k + 0.5);
  const rows = memberRows(regulon, left, top, (member, protein, y) => {
    const strongest = largest(activityOf(protein).filter(cell => cell.state === "active").map(cell => cell.effect_size), 1e-9);
    return activityOf(protein).map(cell => {
      const shade = tint(protein.effect, data.palest + (1 - data.palest) * Math.max(cell.effect_size / strongest, 0));
      const look = cell.state === "active" ? { style: `fill: ${shade}` } : { class: cell.state === "inactive" ? "off pale" : "faint" };
      return svg("a", { href: addressOf(cell.library) }, tooltip(`${member.promoter} in ${describeCell(cell)}`),
        svg("rect", { x: x(conditions.indexOf(cell.library.condition) - 0.5) + 1.5, y: y + 1.5, width: pitch - 3, height: 19, rx: 2, ...look }));
    });
  });
  const marks = [[regulon.stronger, "▲"], [regulon.weaker, "▽"]].map(([names, mark]) =>
    names.map(name => label(x(conditions.indexOf(name)), 12, mark, "middle", "in-site")));
  const [height, names] = columnLabels(conditions, x, top + 22 * rows.length, pitch);
  return html("div.scroll", picture(x(conditions.length - 0.5), top + 22 * rows.length + height, "Each member's activity in each condition", marks, rows, names));
}

const regulonPage = regulon => [
  trail(), html("h1", `Regulon ${regulon.regulon}`, Boolean(regulon.name) && [": ", named(regulon.name)]), banner(),
  html("div.verdict", html("p", regulon.sentence), note(capital(evidence(regulon.p)),
    regulon.p !== null && [" that they belong together (", probability("p", regulon.p), ")"], ". ",
    Boolean(regulon.name) && "The name comes from the motif alone. ", Boolean(regulon.relatives) && ["It could as well be ", named(regulon.relatives), "."])),
  section("The shared motif", note("Each site is read on the strand of its arrow. Shaded bases match the logo. Click a promoter for its evidence.", sideways()),
    html("div.scroll", alignmentPicture(regulon))),
  conditions.length > 1 && section("Activity in each condition",
    note("Each site is shaded against its own strongest condition. ▲ and ▽ mark the conditions in which the regulon as a whole is stronger or weaker.", sideways()),
    legend(["activating", "active, activating"], ["repressing", "active, repressing"], ["inactive", "inactive"], ["faint", "could not tell"]),
    responsive(room => regulonActivityPicture(regulon, room))),
  html("div.folded", glossary(), plotCommand({ regulon: regulon.regulon })),
];
