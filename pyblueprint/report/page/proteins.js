// Pictures of proteins: on the DNA, their activity in each condition, and their logos over their measurements.

const LETTER = 6.8; // the width of one, in pixels
const shortened = (name, most) => (name.length > most ? `${name.slice(0, most - 1)}…` : name);
const proteinLook = protein => `${protein.effect}${protein.isClear ? "" : " hollow"}`;
const describeProtein = protein => `${protein.label}, ${protein.effect}, ${span(protein)}${protein.isClear ? "" : ", tentative"}`;
const addressOfProtein = protein => address({ promoter: protein.owner.name, protein: protein.protein });

/** Each item's lane: the first in which it covers no earlier one. `extent` gives [left, right]. */
function packed(items, extent) {
  const lanes = [];
  const placed = items.map(item => {
    const [left, right] = extent(item);
    let lane = lanes.findIndex(taken => taken.every(([a, b]) => b <= left + 0.01 || right <= a + 0.01));
    if (lane < 0) lane = lanes.push([]) - 1;
    lanes[lane].push([left, right]);
    return { item, lane };
  });
  return { placed, lanes: lanes.length };
}

/** A factor is one box. A polymerase is a pale body with its −35 and −10 boxes. */
function proteinShape(protein, x, y, height, lettered) {
  const box = (start, end, text, look = proteinLook(protein)) => [
    svg("rect", { x: x(start), y, width: Math.max(x(end) - x(start), 2), height, rx: height / 7, class: `box ${look}` }),
    lettered && LETTER * text.length <= x(end) - x(start) &&
      label(x((start + end) / 2), y + height / 2 + 4, text, "middle", protein.isClear ? "on-colour" : null)];
  if (protein.kind === "factor") return box(protein.start, protein.end, `${protein.name || protein.protein}${protein.isClear ? "" : "?"}`);
  return [box(protein.start, protein.end, "", "activating body"),
    [[protein.minus35, "−35"], [protein.minus10, "−10"]].map(([at, text]) => at !== null && box(at, at + 6, text))];
}

/** The clear proteins in one line of a list. */
function proteinThumbnail(promoter) {
  const width = 170, x = at => 1 + at * (width - 2) / promoter.wildType.length, tss = tssOf(promoter);
  const made = picture(width, 30, clearOf(promoter).map(describeProtein).join("\n"), line(0, 15, width, 15, "axis"),
    clearOf(promoter).map(protein => svg("g", {}, tooltip(describeProtein(protein)),
      proteinShape(protein, x, protein.effect === "activating" ? 3 : 16, 11, false))),
    tss !== null && svg("path", { d: `M${x(tss + 0.5)} 15V5h7m-3-3 3 3-3 3`, class: "stroke thin" }));
  return fill(made, { class: "thumbnail" }, []);
}

/** A label's middle, which keeps it in the picture, and the room that it takes with its box. */
function labelRoom({ start, end }, text, x, length) {
  const half = LETTER * text.length / 2, middle = Math.max(Math.min(x((start + end) / 2), x(length) + 12 - half), half);
  return { middle, extent: [Math.min(x(start), middle - half), Math.max(x(end), middle + half)] };
}

function proteinTrack(promoter, x, length) {
  function outside(protein) {
    const room = x(protein.end) - x(protein.start), name = `${shortened(protein.label, 20)}${protein.isClear ? "" : "?"}`;
    const needsName = protein.kind === "polymerase" || (protein.name && LETTER * name.length > room);
    if (needsName) return x(length) < 500 ? name.replace("RNA polymerase", "RNAP") : `${name}, ${span(protein)}`;
    return LETTER * span(protein).length <= room ? span(protein) : "";
  }
  const room = protein => labelRoom(protein, outside(protein), x, length);
  const [above, below] = ["activating", "repressing"].map(effect =>
    packed(promoter.proteins.filter(protein => protein.effect === effect), protein => room(protein).extent));
  const dna = 6 + 42 * Math.max(above.lanes, 0.6);
  const shapes = [[above, -1], [below, 1]].map(([{ placed }, side]) => placed.map(({ item: protein, lane }) => {
    const y = dna + side * (42 * lane + 14);
    return svg("a", { href: addressOfProtein(protein) }, tooltip(describeProtein(protein)),
      proteinShape(protein, x, y - 11, 22, true), label(room(protein).middle, y + 4 + side * 20, outside(protein)));
  }));
  return [dna + 42 * below.lanes + 10,
    [svg("rect", { x: x(0), y: dna - 2, width: x(length) - x(0), height: 4, class: "neutral" }), shapes, startArrow(promoter, x, dna)]];
}

function knownTrack(promoter, x, length) {
  const places = new Map();
  for (const site of promoter.known) {
    const key = `${site.start} ${site.end}`;
    places.set(key, { ...site, name: places.has(key) ? `${places.get(key).name}, ${site.name}` : site.name });
  }
  const room = site => labelRoom(site, shortened(site.name, 24), x, length);
  const { placed, lanes } = packed([...places.values()], site => room(site).extent);
  return [26 * lanes, [lanes > 0 && label(GUTTER - 8, 9, "known", "end"), placed.map(({ item: site, lane }) =>
    svg("g", { class: "known-site" }, tooltip(`${site.name}, ${span(site)}: ${site.status.replaceAll("_", " ")}`),
      svg("rect", { x: x(site.start) + 1, y: 26 * lane + 2, width: Math.max(x(site.end) - x(site.start) - 2, 1), height: 6,
        class: site.status === "found" ? "muted" : "axis" }),
      label(room(site).middle, 26 * lane + 20, shortened(site.name, 24))))]];
}

/** Labels under columns that are `pitch` apart, turned if they must be: [height, parts]. */
function columnLabels(names, x, y, pitch) {
  const shown = names.map(name => shortened(name, 22)), longest = LETTER * largest(shown.map(name => name.length), 1);
  const look = pitch < 20 && "column";
  if (longest <= pitch) return [18, shown.map((name, k) => label(x(k), y + 13, name, "middle", look))];
  return [longest + 8, shown.map((name, k) =>
    svg("text", { transform: `translate(${x(k) + 3.5} ${y + 5}) rotate(-90)`, "text-anchor": "end", class: look }, name))];
}

function describeCell(cell) {
  const size = cell.effect_size === null ? ""
    : `, ${fixed(cell.effect_size, 2)} (95% interval ${fixed(cell.low, 2)} to ${fixed(cell.high, 2)})`;
  return `${cell.library.condition}: ${stateLabel(cell)}${size}`;
}

/** A bar for each condition, which leads to its library. */
function activityPicture(protein, room) {
  const cells = activityOf(protein), left = 40, floor = 96;
  const pitch = Math.min(Math.max((room - left - 2) / cells.length, 7), 48), x = k => left + pitch * (k + 0.5);
  const high = largest(cells.map(cell => cell.high), 1e-3), low = -largest(cells.map(cell => -cell.low), 0.06 * high);
  const y = size => floor - (floor - 8) * (size - low) / (high - low), half = Math.min(0.36 * pitch, 14);
  const bars = cells.map((cell, k) => svg("a", { href: addressOf(cell.library), class: "condition" }, tooltip(describeCell(cell)),
    svg("rect", { x: x(k - 0.5), y: 0, width: pitch, height: floor, class: "target" }),
    cell.effect_size !== null && [
      cell.state !== "inactive" && svg("rect", { x: x(k) - half, y: y(Math.max(cell.effect_size, 0)), width: 2 * half,
        height: Math.abs(y(cell.effect_size) - y(0)), class: cell.state === "active" ? protein.effect : "faint" }),
      line(x(k), y(cell.low), x(k), y(cell.high), "stroke thin"),
      cell.state === "inactive" && svg("circle", { cx: x(k), cy: y(cell.effect_size), r: 3.5, class: "off" })]));
  // Where there is no room for every name, the conditions of the rarer state keep theirs.
  const [rarer] = ["inactive", "active"].map(state => cells.filter(cell => cell.state === state))
    .filter(own => own.length).sort((a, b) => a.length - b.length);
  const [height, names] = columnLabels(cells.map(cell => (pitch >= 10 || rarer?.includes(cell) ? cell.library.condition : "")), x, floor, pitch);
  return html("div.scroll.activity", picture(x(cells.length - 0.5) + 2, floor + height, `Activity of ${protein.label} in each condition`,
    line(left, 4, left, floor, "axis"), line(left, y(0), x(cells.length - 0.5), y(0), "axis"),
    roundTicks(low, high, 4).map(size => label(left - 5, y(size) + 4, minus(String(size)), "end")), bars, names));
}

/** Base by base: the measured logo, the known motif, the wild type, and the measurements where it works and where not. */
function sitePicture(protein) {
  const { owner, start, end } = protein, left = 96, width = 15, x = at => left + (at - start) * width;
  const rowLabel = (y, ...lines) => lines.map((text, k) => label(left - 20, y + 13 * (k - lines.length / 2) + 10, text, "end"));
  const logoRow = (heights, ...lines) => [52, [rowLabel(26, ...lines), line(left, 48, x(end), 48, "axis"),
    heights.map((bits, k) => letterStack(bits.map(bit => bit / 100), protein.sequence[k], protein.effect,
      { x: x(start + k), floor: 48, width, perBit: 23, place: position(start + k, owner) }))]];
  const letters = [20, [rowLabel(8, "wild type"), [...protein.sequence].map((base, k) => label(x(start + k + 0.5), 12, base, "middle", "base in-site"))]];
  const [active, inactive] = ["active", "inactive"].map(state => librariesWhere(protein, state));
  const groups = [active.length ? ["where active", active] : ["mean", owner.libraries], ["where inactive", inactive]]
    .map(([text, own]) => [text, own, pooledEffects(own)]).filter(([, , pooled]) => pooled);
  // One scale for both, or noise alone would look as strong as the site.
  const limit = largest(groups.map(([, , pooled]) => pooled.limit), 0);
  const maps = groups.map(([text, own, pooled]) => [4 * HEAT_ROW + 8, [heatMap(owner, pooled, protein, x, limit),
    rowLabel(30, ...(owner.libraries.length > 1 ? [text.replace("where ", ""), `in ${whole(own.length)} of ${whole(owner.libraries.length)}`] : ["effects"]))]]);
  const ends = [12, [label(left, 8, position(start, owner), "start"), label(x(end), 8, position(end - 1, owner), "end")]];
  let top = 0;
  const rows = [logoRow(protein.logo, "measured", "logo"), protein.motif && logoRow(protein.motif, shortened(protein.name, 10), "motif"), letters, ...maps, ends]
    .filter(Boolean).map(([height, parts]) => svg("g", { transform: `translate(0 ${(top += height) - height})` }, parts));
  return fill(picture(x(end) + 2, top, `Logo and measurements of ${protein.label}`, rows), { class: "logo" }, []);
}
