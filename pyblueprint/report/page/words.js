// Numbers and findings in plain words.

const TWO_DIGITS = { minimumSignificantDigits: 2, maximumSignificantDigits: 2 };
const minus = text => text.replace("-", "−");
const whole = value => (Math.round(value) + 0).toLocaleString("en");
const fixed = (value, digits) => (value === null ? "–" : minus(value.toFixed(digits).replace(/^-(?=[0.]+$)/, "")));
const counted = (n, one, many = `${one}s`) => `${whole(n)} ${n === 1 ? one : many}`;
const capital = text => text.charAt(0).toUpperCase() + text.slice(1);
const listed = items => new Intl.ListFormat("en-GB").format(items);
const statusLabel = status => data.labels.statuses[status] ?? status.replaceAll("_", " ");

/** From a start site there is no 0: the base before +1 is -1. */
function position(at, promoter) {
  const tss = tssOf(promoter);
  if (tss === null) return String(at);
  return at < tss ? `−${tss - at}` : `+${at - tss + 1}`;
}

/** A site as the tables give it or, from a start site, by its first and last base. */
const span = ({ start, end, owner }) =>
  tssOf(owner) === null ? `${start}–${end}` : `${position(start, owner)} to ${position(end - 1, owner)}`;

/** A sentence of sentences.py, whose spans are numbered here. */
const spell = (sentence, owner) => sentence.map(part =>
  (Array.isArray(part) ? html("span.unbroken", span({ start: part[0], end: part[1], owner })) : part));

function numbering(shown) {
  const starts = new Set(shown.map(tssOf)), plain = "count from 0, and a range leaves out its end, as in the tables.";
  if (starts.size === 1 && starts.has(null)) return `Positions ${plain}`;
  if (starts.size === 1) return `Positions count from the start site (+1), which is position ${[...starts]} in the tables.`;
  return `Signed positions count from each promoter's start site (+1).${starts.has(null) ? ` The others ${plain}` : ""}`;
}

function probability(letter, value) {
  if (value < 1e-30) return [`${letter} < 10`, html("sup", "−30")];
  if (value >= 0.001) return `${letter} = ${Number(value.toPrecision(2))}`;
  const [digit, power] = value.toExponential(0).split("e");
  return html("span.unbroken", `${letter} = ${digit} × 10`, html("sup", minus(power)));
}

function evidence(p) {
  if (p === null) return "not tested against chance";
  if (p < 1e-6) return "very strong evidence";
  if (p < 1e-3) return "strong evidence";
  if (p <= data.tentative) return "moderate evidence";
  return p <= 0.2 ? "tentative: confirm it before you rely on it" : "could well be chance";
}

const isLog2 = promoter => promoter.unit === "log2";

/** As labels.py writes it. */
function fold(log2) {
  const times = 2 ** log2;
  return times < 10 ? times.toFixed(times < 1.15 ? 2 : 1) : whole(times);
}

/** "4.3-fold lower". A score in other units is no logarithm, so it gets no fold change. */
function change({ owner }, size) {
  const direction = size < 0 ? "lower" : "higher";
  if (!isLog2(owner)) return `${new Intl.NumberFormat("en", TWO_DIGITS).format(Math.abs(size))} ${owner.unitLabel} ${direction}`;
  return 2 ** Math.abs(size) < 1.05 ? "about the same" : `${fold(Math.abs(size))}-fold ${direction}`;
}

const rowNoun = library => (isEffectTable(library) ? "substitution" : "variant");

/** What the effect sizes of these libraries are, in a sentence or two. */
function aboutUnits(shown) {
  const said = ({ measure, owner }) => {
    if (measure === "marginal") {
      return "Effects are in robust SDs: a sample's shifts have no scale of their own, so each is divided by " +
        "the spread of the sample. They are not fold changes.";
    }
    return isLog2(owner) ? "Effects are fold changes in expression."
      : "Effects are in input units: those of your own values, or bins for Sort-Seq.";
  };
  const fitted = shown.filter(wasFitted);
  return [...new Set((fitted.length ? fitted : shown).map(said))].join(" ");
}

function headline(library) {
  if (!wasFitted(library)) {
    return [`Could not tell: ${statusLabel(library.status)}.`,
      `${library.detail ? `${capital(library.detail)}. ` : ""}This is no evidence that sites are absent.`];
  }
  if (library.status === "no_signal") {
    const forced = library.n_elements ? " The elements below were asked for with --n-sites, and may be noise." : "";
    return ["No clear site.",
      `No stretch stands out from noise in these ${counted(library.n_variants, rowNoun(library))}. The promoter may be ` +
      `silent here, or its sites too weak to show at this depth.${forced}`];
  }
  const elements = rowsOf(library, "elements");
  const kinds = ["activating", "repressing"]
    .map(effect => [elements.filter(element => element.effect === effect).length, effect])
    .filter(([n]) => n)
    .map(([n, effect]) => counted(n, `${effect} element`));
  const nSites = sitesOf(library).length, doubtful = sitesOf(library).filter(isTentative).length;
  const doubt = doubtful ? ` ${counted(doubtful, "site is", "sites are")} tentative.` : "";
  const holds = library.bits > library.null_bits
    ? `${elements.length > 1 ? "Together they predict" : "It predicts"} the expression of ${rowNoun(library)}s that were ` +
      "kept out of the fit"
    : `Treat this with care: on ${rowNoun(library)}s that were kept out of the fit, it predicts no better than chance`;
  return [`Found ${listed(kinds)}${nSites > elements.length ? `, in ${nSites} sites` : ""}.`,
    `${holds} (${fixed(library.bits, 3)} bits, against ${fixed(library.null_bits, 3)} for shuffled data).${doubt}`];
}

/** What about the data should make a reader careful, as [a word or two, a sentence]. Rules of thumb. */
function cautions(library) {
  if (!wasFitted(library)) return [];
  const { n_families, median_dna, median_rna, replicate_r, n_left_out, n_variants } = library;
  return [
    !isEffectTable(library) && n_families < 500 &&
      ["small library", `Only ${whole(n_families)} variants are independent, so only strong sites can show.`],
    hasCounts(library) && median_dna + median_rna < 5 &&
      ["few reads", "A typical variant has fewer than 5 reads, so weak sites may be missed."],
    hasCounts(library) && median_rna === 0 &&
      ["little RNA", "Most variants have no RNA reads: expression is low, or the RNA was not sequenced deeply."],
    hasCounts(library) && median_dna === 0 &&
      ["little DNA", "Most variants have no DNA reads, so fold changes are rough."],
    replicate_r !== null && replicate_r < 0.3 &&
      ["replicates differ", `The replicates agree poorly (r = ${fixed(replicate_r, 2)}).`],
    n_left_out > n_variants / 4 &&
      ["rows left out", `${whole(n_left_out)} rows were left out. The overview says how the input was read.`],
  ].filter(Boolean);
}

const VERDICTS = new Map([
  ["one_unit", ["Work as one unit",
    "Losing either is like losing both, as for the two boxes of RNA polymerase, a DNA loop, or two factors " +
    "that need each other. The data cannot tell these apart."]],
  ["either_suffices", ["Either is enough", "One covers for the other: expression changes most when both are lost."]],
  ["independent", ["Act independently", "Each has about the same effect whether or not the other is intact."]],
  ["undetermined", ["Could not tell", "The data do not settle how these work together."]],
]);

const GLOSSARY = [
  ["protein", "RNA polymerase or a factor at one place in a promoter, judged from all conditions together. " +
    "Its name comes from its motif, not from a binding experiment."],
  ["clear, tentative", "At most about 1 promoter in 20 with nothing bound gets a clear protein. Many tentative ones " +
    `are noise. A library's site is tentative if p is above ${data.tentative}. Both are drawn hollow.`],
  ["known, new", "Whether a factor lies on a site of the file given as --known."],
  ["regulon", "Proteins at several promoters whose mutations act alike, so that they may be one factor."],
  ["library", "The variants of one promoter, measured in one condition."],
  ["site", "A stretch of bases where mutations push expression the same way."],
  ["element", "One site, or several that are read best as one, such as the −35 and −10 boxes."],
  ["activating, repressing", "Disrupting an activating site lowers expression; disrupting a repressing one " +
    "raises it. RNA polymerase's own site is activating."],
  ["active, inactive", "A protein or site is inactive only if the data rule out an effect that matters, judged " +
    "against what it does where it works. Otherwise the report says that it could not tell. Inactive speaks of expression, not of binding."],
  ["group", "Conditions with the same architecture: no site clearly differs. One that says too little has no group."],
  ["fold change", "The headline one compares variants that have a site intact with those that have it mutated. It is " +
    "near their summed RNA over summed DNA, but lets no jackpot rule and allows for the other sites. " +
    "A single substitution does less, and a fully disrupted element more."],
  ["bits", "How much the elements tell about the expression of variants that were kept out of the fit. " +
    "Noise lowers it, so compare it with shuffled data, not between experiments. In an effect table it is about " +
    "single substitutions, each judged by the others at its position, and is not comparable with that of counts."],
  ["p", "The chance that noise alone gives so strong a stretch anywhere in the promoter."],
  ["independent variants", "Near copies of a variant share its quirks, and count once."],
];
