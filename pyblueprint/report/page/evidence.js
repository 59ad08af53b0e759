// The measurements themselves: a heat map of every substitution's effect.

const HEAT_ROW = 15; // pixels
const CLEAR_EFFECT = 3; // errors, from which an effect is drawn in full however rough it is
const OVER_NOISE = 6; // The scale spans at least this many median effects, so that noise alone stays pale.

const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];

/** The effects of some of a promoter's libraries, averaged by precision, four to a base. Null if there are none. */
function pooledEffects(shown) {
  if (!shown.length) return null;
  const pools = (shown[0].owner.pools ??= new Map()), key = shown.map(library => library.index).join();
  if (!pools.has(key)) pools.set(key, pool(shown));
  return pools.get(key);
}

function pool(shown) {
  const { starts, least, errors, stepsToDouble } = data.effects;
  const [totals, weights] = [0, 0].map(() => new Float64Array(4 * shown[0].owner.wildType.length));
  for (const library of shown) {
    const excess = errors && bytesOf(library, errors, starts, 4);
    numbersOf(library, data.effects, 4).forEach((effect, k) => {
      if (Number.isNaN(effect)) return;
      const weight = (least[library.index] * 2 ** (excess ? excess[k] / stepsToDouble : 0)) ** -2;
      totals[k] += weight * effect;
      weights[k] += weight;
    });
  }
  const effects = totals.map((total, k) => total / weights[k]);
  const sizes = effects.filter(Number.isFinite).map(Math.abs);
  if (!sizes.length) return null;
  const limit = Math.max(quantile(sizes, 0.98), OVER_NOISE * quantile(sizes, 0.5), 1e-9);
  return { effects, weights, limit, poor: quantile(weights.filter(Boolean), 0.5) / 4, isSingle: shown.length === 1 };
}

/** A row for each new base. A poorly measured substitution is drawn small, and an unmeasured one grey. */
function heatMap(promoter, pooled, { start, end }, x, limit = pooled.limit) {
  const width = x(1) - x(0), cells = [];
  for (let at = start; at < end; at++) {
    [..."ACGT"].forEach((base, row) => {
      const wild = promoter.wildType[at], effect = pooled.effects[4 * at + row], weight = pooled.weights[4 * at + row];
      if (base === wild) return width >= 4 && cells.push(svg("circle", { cx: x(at + 0.5), cy: HEAT_ROW * (row + 0.5), r: 1.2, class: "muted" }));
      const side = weight > 0 && weight < pooled.poor && Math.abs(effect) * Math.sqrt(weight) < CLEAR_EFFECT ? 0.5 : 1;
      const colour = weight ? tint(effect < 0 ? "activating" : "repressing", Math.min(Math.abs(effect) / limit, 1)) : "var(--faint)";
      const error = pooled.isSingle ? ` ± ${fixed(weight ** -0.5, 2)}` : "";
      cells.push(svg("rect", { x: x(at + (1 - side) / 2), y: HEAT_ROW * (row + (1 - side) / 2), width: side * width,
        height: side * HEAT_ROW, style: `fill: ${colour}` }, tooltip(`${wild} to ${base} at ${position(at, promoter)}: ` +
        (weight ? `${fixed(effect, 2)}${error} (${promoter.unitLabel})` : "not measured"))));
    });
  }
  return svg("g", { class: "heat" }, cells,
    svg("rect", { x: x(start), y: 0, width: x(end) - x(start), height: 4 * HEAT_ROW, class: "outline" }),
    [..."ACGT"].map((base, row) => label(x(start) - 8, HEAT_ROW * (row + 0.5) + 4, base)));
}

function evidenceTrack(promoter, shown, x) {
  const pooled = pooledEffects(shown);
  if (!pooled) return [0, []];
  return [4 * HEAT_ROW + 10, [label(GUTTER - 20, 2 * HEAT_ROW - 3, "new", "end"), label(GUTTER - 20, 2 * HEAT_ROW + 11, "base", "end"),
    heatMap(promoter, pooled, { start: 0, end: promoter.wildType.length }, x)]];
}

function evidenceKey(shown) {
  const pooled = pooledEffects(shown);
  if (!pooled) return note("Could not tell: too few data to measure any substitution.");
  const limit = Number(pooled.limit.toPrecision(2));
  return html("p.legend",
    html("span", `Expression with each substitution (${shown[0].owner.unitLabel}): `,
      html("span.unbroken", `lower, −${limit}`, html("i.ramp"), `+${limit}, higher`)),
    html("span.quiet", "A dot is the wild type's base. A small cell is poorly measured, and a grey one not at all."));
}
