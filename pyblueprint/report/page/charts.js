// The logos and the information curve.

// Letters that fill a 100 by 100 square, so that their heights do not depend on the reader's fonts.
const GLYPHS = {
  A: "M0 100 38 0h24l38 100H77l-8-23H31l-8 23zM37 60h26L50 23z",
  C: "M100 30C94 11 77 0 53 0 20 0 0 20 0 50s20 50 53 50c24 0 41-11 47-32l-23-5c-3 13-12 20-24 20-18 0-29-12-29-33" +
    "s11-33 29-33c12 0 21 6 24 17z",
  G: "M98 28C92 10 76 0 53 0 20 0 0 20 0 50s20 50 53 50c19 0 36-6 47-15V46H53v16h24v14c-6 4-15 7-24 7-18 0-29-12-29-33" +
    "s11-33 29-33c11 0 19 5 23 15z",
  T: "M0 0h100v18H62v82H38V18H0z",
};

/** One column of a logo, from the bits of A, C, G and T. The base `wild` has the look, and the others are grey. */
function letterStack(bits, wild, look, { x, floor, width, perBit, place }) {
  let top = floor;
  return [..."ACGT"].map((base, k) => [base, bits[k]]).filter(([, own]) => own > 0.02).sort((a, b) => a[1] - b[1])
    .map(([base, own]) => {
      top -= own * perBit;
      const transform = `translate(${x + 0.5} ${top}) scale(${(width - 1) / 100} ${own * perBit / 100})`;
      return svg("path", { d: GLYPHS[base], transform, "fill-rule": "evenodd", class: base === wild ? look : "neutral" },
        tooltip(`${base} at ${place}: ${fixed(own, 2)} bits`));
    });
}

/** A site's logo over its wild-type bases. */
function logo(library, site, heights) {
  const left = 30, width = 15, floor = 62, perBit = 28;
  const parts = [...sequenceOf(library, site)].map((wild, offset) =>
    letterStack([..."ACGT"].map(base => heights.get(site.start + offset)?.[base]), wild, site.effect,
      { x: left + offset * width, floor, width, perBit, place: position(site.start + offset, site.owner) }));
  const right = left + parts.length * width;
  const made = picture(right, floor + 4, `Logo of ${span(site)}`, parts,
    svg("path", { d: `M${left - 6} ${floor - 2 * perBit}h4V${floor}H${right}`, class: "axis" }),
    label(left - 9, floor - 2 * perBit + 4, 2, "end"), label(left - 6, floor - perBit + 4, "bits", "end"),
    label(left - 9, floor + 3, 0, "end"));
  return fill(made, { class: "logo" }, []);
}

function curvePicture(library, room) {
  // The empty word says nothing, and is the one chosen where there is no site.
  const points = [{ n: 0, bits: 0, null_bits: 0 }, ...rowsOf(library, "curve").filter(row => row.bits !== null)];
  const width = Math.min(room, 480), left = 70, floor = 180, last = Math.max(points.at(-1).n, 1);
  const high = largest(points.flatMap(point => [point.bits, point.null_bits]), 0.01);
  const low = -largest(points.map(point => -point.bits), 0);
  const x = n => left + 14 + (width - left - 32) * n / last;
  const y = bits => floor - 12 - (floor - 28) * (bits - low) / (high - low);
  const path = column => points.map(point => `${x(point.n)},${y(point[column])}`).join(" ");
  const chosen = points.find(point => point.n === library.n_elements);
  return picture(width, floor + 42, "Information against the number of elements",
    svg("path", { d: `M${left} 4V${floor}H${width}`, class: "axis" }),
    roundTicks(low, high, 5).map(bits =>
      [line(left - 4, y(bits), left, y(bits), "axis"), label(left - 8, y(bits) + 4, minus(String(bits)), "end")]),
    roundTicks(0, last, 8, 1).map(n => [line(x(n), floor, x(n), floor + 4, "axis"), label(x(n), floor + 18, n)]),
    label((left + width) / 2, floor + 36, "word length (elements)"),
    svg("text", { transform: `translate(11 ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, "information (bits)"),
    svg("polygon", { points: `${path("null_bits")} ${x(last)},${y(0)}`, class: "band" }),
    svg("polyline", { points: path("bits"), class: "stroke" }),
    chosen && svg("circle", { cx: x(chosen.n), cy: y(chosen.bits), r: 9, class: "stroke chosen" }),
    points.map(point => svg("circle", { cx: x(point.n), cy: y(point.bits), r: 4, class: "ink" },
      tooltip(`${counted(point.n, "element")}: ${fixed(point.bits, 3)} bits; shuffled ${fixed(point.null_bits, 3)}`))));
}
