// Building the page. Strings only ever become text nodes or attribute values, so no name can be markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) node.append(child);
  }
  return node;
}

/** html("td.number", {title}, ...children). The attributes may be left out. */
function html(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  return fill(node, attributes, children);
}

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const picture = (width, height, label, ...children) =>
  svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, children);
const tooltip = text => svg("title", {}, text);
const line = (x1, y1, x2, y2, look) => svg("line", { x1, y1, x2, y2, class: look });
const label = (x, y, text, anchor = "middle", look = null) =>
  svg("text", { x, y, "text-anchor": anchor, class: look }, text);

/** A user's name: its spaces are kept, and its writing direction stays its own. */
const named = name => html("bdi.name", name);
const section = (heading, ...children) => html("section", html("h2", heading), children);
const note = (...children) => html("p.note", children);
const sideways = () => html("span.sideways", " The table scrolls sideways.");
const tint = (effect, strength) => `color-mix(in srgb, var(--${effect}) ${Math.round(100 * strength)}%, white)`;

/** Headings are [text, explanation, class]. */
function table(headings, rows, look = "") {
  const cells = headings.map(([text, title, kind]) => html("th", { scope: "col", title, class: kind }, text));
  return html("div.scroll", html(`table${look}`, html("thead", html("tr", cells)), html("tbody", rows)));
}

/** A legend of [class, text] pairs. */
const legend = (...keys) =>
  html("p.legend", keys.filter(Boolean).map(([look, text]) => html("span", html(`i.swatch.${look}`), text)));

/** Fill `holder` with the first items, and return a button that adds as many again. */
function paged(holder, items, size, draw, what) {
  let shown = 0;
  const button = html("button.more", { click: more });
  function more() {
    holder.append(...items.slice(shown, shown + size).map(draw));
    shown += size;
    button.textContent = `Show more ${what} (${whole(items.length - shown)} left)`;
    button.hidden = shown >= items.length;
  }
  more();
  return button;
}

/** A table of any length. */
function pagedTable(headings, items, size, draw, what, look) {
  const made = table(headings, [], look);
  return [made, paged(made.querySelector("tbody"), items, size, draw, what)];
}

/** A holder whose content is drawn for its width, again whenever that changes. */
function responsive(draw) {
  const holder = html("div.responsive");
  let drawnFor;
  holder.refresh = anyway => {
    const room = Math.max(holder.clientWidth, 240); // A hidden page has no width at all.
    if (room === drawnFor && !anyway) return;
    drawnFor = room;
    holder.replaceChildren();
    fill(holder, {}, [draw(drawnFor)]);
  };
  return holder;
}

function refreshPictures() {
  for (const holder of document.querySelectorAll(".responsive")) holder.refresh();
}
