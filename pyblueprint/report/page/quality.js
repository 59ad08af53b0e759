// The warnings about the data, and the pictures of the data as they were given.
// checksBanner and qualityPictures take what quality.py's quality_data gives, and return a node or null.

const CHECK_TITLES = new Map([
  ["dna_rna_swapped", "DNA and RNA may be swapped"],
  ["logged_counts", "The counts look like logarithms"],
  ["normalised_counts", "The counts look normalised"],
  ["cut_short", "A file may be cut short"],
  ["copy", "A sample is a copy of another"],
  ["replicate_dead", "A replicate is nearly all noise"],
  ["replicate_inverted", "A replicate is inverted"],
  ["replicate_label", "A replicate may have the wrong label"],
  ["replicates_disagree", "Replicates disagree"],
  ["numbered_conditions", "These conditions may be replicates"],
  ["unused_column", "A column that splits the rows was not used"],
  ["wild_type", "The wild type may be wrong"],
  ["mutation_rate", "The mutation rate is high"],
  ["too_few_reads", "Too few reads"],
]);

function checksBanner(data) {
  if (!data.checks.length) return null;
  function finding({ promoter, condition, replicate, detail }) {
    const place = [promoter && named(promoter), condition && [promoter ? " in " : "Condition ", named(condition)],
      replicate && [", replicate ", named(replicate)]].filter(Boolean);
    return html("p", place.length ? [html("b", place), ": "] : null, detail);
  }
  const kinds = data.checks.map(({ check, count, rows }) => {
    const title = html("b", CHECK_TITLES.get(check) ?? capital(check.replaceAll("_", " ")));
    const rest = count > 1 && html("details", html("summary", `${whole(count - 1)} more`), rows.slice(1).map(finding),
      count > rows.length && note(`checks.tsv has the other ${whole(count - rows.length)}.`));
    return html("div", { style: "margin-top: 10px" }, title, html("div.caution", finding(rows[0]), rest));
  });
  return html("aside.verdict.checks", { role: "note", style: "margin: 16px 0; border-left: 5px solid var(--ink)" },
    html("h3", "⚠ Check the data before you trust these results"), kinds);
}

function qualityPictures(data) {
  const parts = [qualityOfSamples(data.samples), qualityOfMutations(data.mutations), qualityOfLikeness(data.likeness)];
  return parts.some(Boolean) ? html("div.quality", parts) : null;
}

/** A menu of names, if there are several, over the pictures of the chosen one. */
function qualityMenu(what, names, draw) {
  const holder = html("div.sites"), show = index => {
    holder.replaceChildren();
    fill(holder, {}, [draw(index)]);
  };
  show(0);
  const menu = html("select", { change: event => show(event.target.selectedIndex) },
    names.map(name => html("option", name)));
  return [names.length > 1 && html("p", html("label", `${what} `, menu)), holder];
}

/** Axes are {low, high, title, ticks}, where a tick is [place, text]. `marks(x, y)` draws the content. */
function qualityChart(caption, across, up, marks, width = 270) {
  const left = 52, floor = 206;
  const x = value => left + 6 + (width - left - 18) * (value - across.low) / (across.high - across.low || 1);
  const y = value => floor - 6 - (floor - 16) * (value - up.low) / (up.high - up.low || 1);
  const made = picture(width, floor + 40, `${up.title} against ${across.title}`,
    svg("path", { d: `M${left} 4V${floor}H${width - 4}`, class: "axis" }),
    across.ticks.map(([at, text]) => [line(x(at), floor, x(at), floor + 4, "axis"), label(x(at), floor + 17, text)]),
    up.ticks.map(([at, text]) => [line(left - 4, y(at), left, y(at), "axis"), label(left - 7, y(at) + 4, text, "end")]),
    label((left + width) / 2, floor + 34, across.title),
    svg("text", { transform: `translate(11 ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, up.title),
    marks(x, y));
  return html("figure", { style: `max-width: ${width}px` },
    html("figcaption.caution", { style: `padding-left: ${left}px` }, caption), fill(made, { class: "logo" }, []));
}

const qualityShort = value => minus(value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 }));

function qualityAxis(values, title) {
  const low = -largest(values.map(value => -value), -Infinity), high = largest(values, low + 1e-9);
  return { low, high, title, ticks: roundTicks(low, high, 4).map(at => [at, qualityShort(at)]) };
}

/** Reads are drawn at log10(1 + reads), so that 0 has a place. */
function qualityReadAxis(most, title) {
  const high = Math.log10(1 + Math.max(most, 10));
  const ticks = [0, ...roundTicks(1, high, 4, 1).map(power => 10 ** power)];
  return { low: 0, high, title, ticks: ticks.map(reads => [Math.log10(1 + reads), qualityShort(reads)]) };
}

const qualityDots = (pairs, x, y) => svg("g", { class: "ink", "fill-opacity": 0.35 },
  pairs.map(([a, b]) => svg("circle", { cx: x(a).toFixed(1), cy: y(b).toFixed(1), r: 2 })));

function qualityOfSamples(samples) {
  if (!samples.length) return null;
  const names = [...new Set(samples.map(sample => sample.condition))], hasReads = "dna" in samples[0];
  function draw(index) {
    const own = samples.filter(sample => sample.condition === names[index]);
    // Each replicate against the next: every one is seen, in a number of pictures that stays small.
    const pairs = own.slice(own.length === 2 ? 1 : 0).map(sample => [own.at(own.indexOf(sample) - 1), sample]);
    return [own.length > 1 && pairs.map(qualityOfPair), hasReads && own.map(qualityOfReads)];
  }
  return section(hasReads ? "Replicates and reads" : "Replicates", note(
    "Each dot is one of an even spread of variants, from all promoters. Sound replicates lie along a rising line.",
    hasReads && " RNA should spread more widely than DNA, and few variants should have no read."),
  qualityMenu("Condition", names, draw));
}

function qualityOfPair([first, second]) {
  const other = new Map(second.point.map((point, k) => [point, second.value[k]]));
  const pairs = first.point.map((point, k) => [first.value[k], other.get(point)]).filter(pair => pair[1] != null);
  const caption = ["Replicate ", named(second.replicate), " against ", named(first.replicate)];
  if (pairs.length < 3) return note(caption, ": they share too few variants to draw.");
  const what = "dna" in first ? "log2 RNA : DNA" : "value";
  const [across, up] = [first, second].map((sample, k) =>
    qualityAxis(pairs.map(pair => pair[k]), `${what}, replicate ${sample.replicate.slice(0, 12)}`));
  return qualityChart(caption, across, up, (x, y) => qualityDots(pairs, x, y));
}

function qualityOfReads(sample) {
  const whose = () => (sample.replicate ? [", replicate ", named(sample.replicate)] : null);
  const at = reads => Math.log10(1 + reads);
  const most = largest([...sample.dna, ...sample.rna], 0);
  const scatter = qualityChart(["RNA against DNA", whose()], qualityReadAxis(most, "DNA reads"),
    qualityReadAxis(most, "RNA reads"), (x, y) => qualityDots(sample.dna.map((dna, k) => [at(dna), at(sample.rna[k])]), x, y));
  if (!sample.reads) return scatter;
  // A bin holds the variants with `reads` or more, and fewer than twice as many.
  const end = reads => Math.max(2 * reads, 1), last = end(sample.reads.at(-1)[0]);
  const steps = (column, x, y) => `M${x(0)} ${y(0)}` + sample.reads.map((bin, k) => {
    const isAfterGap = k > 0 && end(sample.reads[k - 1][0]) < bin[0];
    return `${isAfterGap ? `V${y(0)}` : ""}H${x(at(bin[0]))}V${y(bin[column])}H${x(at(end(bin[0])))}`;
  }).join("") + `V${y(0)}`;
  return [scatter, qualityChart(["Reads per variant", whose()], qualityReadAxis(last, "DNA (grey) and RNA (line) reads"),
    qualityAxis([0, ...sample.reads.flatMap(bin => bin.slice(1))], "variants"),
    (x, y) => [svg("path", { d: steps(1, x, y), class: "band" }), svg("path", { d: steps(2, x, y), class: "stroke" })])];
}

function qualityOfMutations(mutations) {
  if (!mutations.length) return null;
  function draw(index) {
    const [name, rates] = mutations[index], percent = rates.map(rate => 100 * (rate ?? 0));
    const bars = (x, y) => svg("path", { class: "muted", d: percent.map((rate, at) =>
      `M${x(at + 0.1)} ${y(0)}V${y(rate)}H${x(at + 0.9)}V${y(0)}`).join("") });
    const across = { ...qualityAxis([0, rates.length], "position on the wild type, from 0"),
      ticks: roundTicks(0, rates.length, 8, 1).map(at => [at, whole(at)]) };
    return qualityChart(named(name), across, qualityAxis([0, 1, ...percent], "variants mutated (%)"), bars, 850);
  }
  return section("Mutations along the sequence",
    note("No site can be found where nothing is mutated. A bar near 100% means that the wild type is wrong there."),
    qualityMenu("Promoter", mutations.map(([name]) => name), draw));
}

function qualityOfLikeness(likeness) {
  if (!likeness) return null;
  const { samples, r } = likeness, n = samples.length;
  const names = samples.map(([condition, replicate]) => (replicate ? `${condition} · ${replicate}` : condition));
  const shown = names.map(name => (name.length > 24 ? `${name.slice(0, 23)}…` : name));
  const cell = Math.max(11, Math.min(36, Math.floor(620 / n))), margin = 12 + 7.5 * largest(shown.map(name => name.length), 1);
  // One path for each shade keeps the page light with hundreds of samples.
  const shades = new Map(), at = k => margin + k * cell, numbers = [];
  r.forEach((row, i) => row.forEach((value, j) => {
    if (value === null) return;
    const shade = Math.round(20 * value) / 20;
    shades.set(shade, `${shades.get(shade) ?? ""}M${at(j)} ${at(i)}h${cell - 1}v${cell - 1}h${1 - cell}z`);
    if (cell >= 32) {
      numbers.push(svg("text", { x: at(j + 0.5), y: at(i + 0.5) + 3, "text-anchor": "middle",
        style: `font-size: 10px; fill: ${Math.abs(value) > 0.5 ? "white" : "var(--ink)"}` }, fixed(value, 2)));
    }
  }));
  const hint = "Point at a square for its correlation.", readout = note(hint), style = cell < 13 && "font-size: 10px";
  const made = picture(at(n), at(n), "Correlations between the samples' effects",
    [...shades].map(([shade, d]) => svg("path", { d, style: `fill: ${tint(shade < 0 ? "repressing" : "ink", Math.abs(shade))}` })),
    numbers, shown.map((name, k) => [
      svg("text", { x: margin - 6, y: at(k + 0.5) + 3, "text-anchor": "end", style }, name),
      svg("text", { transform: `translate(${at(k + 0.5) + 3} ${margin - 6}) rotate(-90)`, style }, name)]));
  made.addEventListener("pointermove", event => {
    const box = made.getBoundingClientRect();
    const [i, j] = [event.clientY - box.top, event.clientX - box.left].map(offset => Math.floor((offset - margin) / cell));
    readout.replaceChildren(...(r[i]?.[j] == null ? [hint] : [named(names[i]), " and ", named(names[j]), `: r = ${fixed(r[i][j], 2)}`]));
  });
  return section("Samples clustered by their effects", note(
    "Darker squares are samples whose mutations have more alike effects, and orange ones opposite effects. ",
    "Replicates should be neighbours, unless the conditions hardly differ. A pale row is a noisy sample."),
  readout, html("div.scroll", made));
}
