// Pictures along the promoter: the cartoon, the blueprint and the footprint.

const READABLE_BASE = 6.2; // pixels
const GUTTER = 70;

/** Round numbers from `low` to `high`, about `count` of them. */
function roundTicks(low, high, count, smallest = 0) {
  const rough = Math.max((high - low) / count, smallest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) =>
    Number(((first + k) * step).toPrecision(10)));
}

/** Each element's sites, with a lane of its own wherever it would cover another on its side of the DNA. */
function lanesOf(library) {
  const groups = new Map();
  for (const site of sitesOf(library)) {
    const key = `${site.element} ${site.effect}`;
    groups.set(key, [...(groups.get(key) ?? []), site]);
  }
  const ends = { activating: [], repressing: [] };
  const rows = [...groups.values()].map(sites => {
    const taken = ends[sites[0].effect];
    const free = taken.findIndex(end => end <= sites[0].start);
    const lane = free < 0 ? taken.length : free;
    taken[lane] = sites.at(-1).end;
    return { sites, lane, effect: sites[0].effect };
  });
  return { rows, above: ends.activating.length, below: ends.repressing.length };
}

const describeSite = site =>
  `element ${site.element}, ${site.effect}, ${span(site)}${isTentative(site) ? ", tentative" : ""}`;
const boxLook = site => `${site.effect}${isTentative(site) ? " hollow" : ""}`;

/** The architecture in one line of a table. */
function thumbnail(library) {
  const scale = 160 / library.owner.wildType.length;
  const boxes = sitesOf(library).map(site =>
    svg("rect", { x: site.start * scale, y: site.effect === "activating" ? 1 : 11, height: 8,
      width: Math.max((site.end - site.start) * scale, 2), class: boxLook(site) }));
  const description = sitesOf(library).map(describeSite).join("\n");
  return picture(160, 20, description, tooltip(description), line(0, 10, 160, 10, "axis"), boxes);
}

// Each track takes `x`, from the left edge of a base to pixels, and gives [height, parts].

function cartoonTrack(library, x, length) {
  const { rows, above, below } = lanesOf(library);
  const dna = 6 + 40 * Math.max(above, 0.6);
  const parts = [svg("rect", { x: x(0), y: dna - 2, width: x(length) - x(0), height: 4, class: "neutral" })];
  const freeFrom = new Map();
  for (const { sites, lane, effect } of rows) {
    const side = effect === "activating" ? -1 : 1;
    const y = dna + side * (40 * lane + 14);
    parts.push(line(x(sites[0].start), y, x(sites.at(-1).end), y, `joint ${effect}`));
    for (const site of sites) {
      const width = x(site.end) - x(site.start), middle = x(site.start) + width / 2;
      parts.push(svg("g", {}, tooltip(describeSite(site)),
        svg("rect", { x: x(site.start), y: y - 10, width, height: 20, rx: 3, class: `box ${boxLook(site)}` }),
        width >= 8 && label(middle, y + 4, site.element, "middle", isTentative(site) ? "in-site" : "on-colour")));
      const half = 3.3 * span(site).length, centre = Math.min(middle, x(length) - half);
      if (centre - half >= (freeFrom.get(effect + lane) ?? 0)) {
        freeFrom.set(effect + lane, centre + half + 4);
        parts.push(label(centre, y + 4 + side * 19, span(site)));
      }
    }
  }
  for (const gain of rowsOf(library, "gains").reverse()) {
    parts.push(svg("path", { d: `M${x(gain.position + 0.5)} ${dna - 6}l6 6-6 6-6-6z`, class: "box gain" },
      tooltip(`${gain.ref} to ${gain.alt} at ${position(gain.position, library.owner)}: ${change(library, gain.effect_size)}`)));
  }
  return [dna + 40 * below + 10, [parts, startArrow(library.owner, x, dna)]];
}

function startArrow(promoter, x, dna) {
  const tss = tssOf(promoter);
  return tss !== null && tss >= 0 && tss < promoter.wildType.length &&
    svg("path", { d: `M${x(tss + 0.5)} ${dna}v-24h14m-4-4 4 4-4 4`, class: "stroke" }, tooltip("start site, +1"));
}

function letterTrack(promoter, sites, x) {
  if (x(1) - x(0) < READABLE_BASE) return [0, []];
  const letters = [...promoter.wildType].map((base, at) => {
    const inSite = sites.some(site => site.start <= at && at < site.end);
    return label(x(at + 0.5), 14, base, "middle", inSite ? "base in-site" : "base");
  });
  return [22, [label(GUTTER - 8, 14, "wild type", "end"), letters]];
}

function blueprintTrack(library, x, length) {
  const filters = rowsOf(library, "filters");
  const strips = rowsOf(library, "elements").map(({ element }, row) => {
    const weights = filters.filter(cell => cell.element === element);
    const most = largest(weights.map(cell => Math.abs(cell.weight)), 1e-9);
    const cell = (start, end, look, ...children) =>
      svg("rect", { x: x(start), y: 30 * row, width: x(end) - x(start), height: 24, ...look }, children);
    return svg("g", { class: "strip" },
      label(GUTTER - 8, 30 * row + 16, `element ${element}`, "end"),
      cell(0, length, { class: "outline" }),
      weights.map(({ position: at, weight }) => cell(at, at + 1,
        { style: `fill: ${tint(weight > 0 ? "activating" : "repressing", Math.abs(weight) / most)}` },
        tooltip(`${library.owner.wildType[at]} at ${position(at, library.owner)}: weight ${fixed(weight, 2)}`))),
      sitesOf(library).filter(site => site.element === element)
        .map(site => cell(site.start, site.end, { class: "stroke thin" })));
  });
  return [30 * strips.length + 12, strips];
}

function footprintTrack(library, x) {
  const bars = [...numbersOf(library, data.footprints, 1)]
    .map((signed, at) => ({ at, bits: Math.abs(signed), raises: signed > 0 })).filter(bar => bar.bits >= 0);
  if (!bars.length || isEffectTable(library)) return [0, []];
  const height = 110, most = 1.05 * largest(bars.map(bar => bar.bits), 1e-5);
  const y = bits => height * (1 - bits / most);
  return [height, [
    sitesOf(library).map(site =>
      svg("rect", { x: x(site.start), y: 0, width: x(site.end) - x(site.start), height, class: "shade" })),
    line(x(0), 0, x(0), height, "axis"),
    roundTicks(0, most, 3).map(bits =>
      [line(x(0) - 4, y(bits), x(0), y(bits), "axis"), label(x(0) - 8, y(bits) + 4, bits, "end")]),
    svg("text", { transform: `translate(11 ${height / 2}) rotate(-90)`, "text-anchor": "middle" }, "footprint (bits)"),
    bars.map(({ at, bits, raises }) => svg("rect",
      { x: x(at + 0.08), y: y(bits), width: x(0.84) - x(0), height: height - y(bits),
        class: raises ? "repressing" : "activating" },
      tooltip(`${library.owner.wildType[at]} at ${position(at, library.owner)}: ${fixed(bits, 3)} bits`))),
  ]];
}

function axisTrack(promoter, x, length) {
  const origin = tssOf(promoter) ?? 0;
  const ticks = roundTicks(-origin, length - origin, (x(length) - x(0)) / 70, 2)
    .map(tick => origin + tick - (tssOf(promoter) !== null && tick > 0))
    .filter(at => at >= 0 && at < length)
    .map(at => [line(x(at + 0.5), 0, x(at + 0.5), 5, "axis"), label(x(at + 0.5), 18, position(at, promoter))]);
  return [24, [line(x(0), 0, x(length), 0, "axis"), ticks]];
}

let zoomed = false;

/** All tracks on one axis. Where the bases do not fit, a button widens the picture and it scrolls. */
function alongPromoter(promoter, description, tracks, room) {
  const length = promoter.wildType.length;
  const fitted = (room - GUTTER - 14) / length, cramped = fitted < READABLE_BASE;
  const pitch = cramped && zoomed ? 8 : fitted;
  const x = at => GUTTER + at * pitch;
  let top = 0;
  const drawn = [...tracks(x, length), axisTrack(promoter, x, length)].map(([height, parts]) => {
    top += height;
    return svg("g", { transform: `translate(0 ${top - height})` }, parts);
  });
  function toggle({ target: { parentNode: holder } }) {
    zoomed = !zoomed;
    holder.replaceChildren(...alongPromoter(promoter, description, tracks, room));
    holder.querySelector("button").focus();
  }
  const button = html("button", { click: toggle }, zoomed ? "Fit to the page" : "Zoom in to the bases");
  const made = html("div.scroll.blueprint", picture(x(length) + 14, top, description, drawn));
  return cramped ? [made, button] : [made];
}

const libraryPicture = (library, room) => alongPromoter(library.owner, "Sites, blueprint and footprint", (x, length) => [
  cartoonTrack(library, x, length), letterTrack(library.owner, sitesOf(library), x), blueprintTrack(library, x, length),
  evidenceTrack(library.owner, [library], x), footprintTrack(library, x)], room);
