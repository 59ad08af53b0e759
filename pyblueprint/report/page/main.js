// Show the page that the address names.

const main = document.querySelector("main");
const searchBox = document.getElementById("search"), tssBox = document.getElementById("tss");

function draw() {
  const promoter = promoters.get(view.promoter), library = promoter?.byCondition.get(view.condition);
  main.replaceChildren();
  const regulon = data.regulons.find(each => each.regulon === view.regulon);
  fill(main, {}, library ? libraryPage(library) : promoter ? promoterPage(promoter) : regulon ? regulonPage(regulon)
    : view.page === "data" ? dataPage() : view.page === "libraries" || !data.hasProteins ? librariesPage() : overviewPage());
  refreshPictures();
  const subject = library ? `${library.promoter} in ${library.condition}` : promoter?.name ?? regulon?.regulon;
  document.title = `${subject ? `${subject} · ` : ""}pyblueprint report`;
}

const scrolledTo = new Map();

function follow(event) {
  const wasChoosing = document.activeElement?.id === "condition";
  if (event) scrolledTo.set(new URL(event.oldURL).hash, scrollY);
  readAddress();
  searchBox.value = view.search ?? "";
  tssBox.value = view.tss ?? "";
  draw();
  const card = main.querySelector(".chosen-protein");
  if (card) {
    card.focus({ preventScroll: true });
    return card.scrollIntoView();
  }
  if (!event) return;
  // Back returns to the place in a long overview; a library opens at its top.
  scrollTo(0, view.condition === null ? scrolledTo.get(location.hash) ?? 0 : 0);
  ((wasChoosing && document.getElementById("condition")) || main).focus({ preventScroll: true });
}

/** Typing changes the address without leaving a step in the history for each letter. */
function amend(wanted, isNewPage) {
  history[isNewPage ? "pushState" : "replaceState"](null, "", address(wanted));
  readAddress();
  draw();
}

searchBox.addEventListener("input", () => {
  const { status, show, sort } = view, page = view.page === "libraries" ? view.page : null;
  amend({ page, search: searchBox.value || null, status, show, sort }, (view.promoter ?? view.regulon) !== null || page !== view.page);
  scrollTo(0, 0);
});
tssBox.addEventListener("input", () => amend({ ...view, tss: tssBox.value || null }, false));
addEventListener("hashchange", follow);
addEventListener("resize", refreshPictures);
const startSites = new Set(data.promoters.map(promoter => promoter.tss));
tssBox.placeholder = startSites.size > 1 ? "varies" : [...startSites][0] ?? "none";
history.scrollRestoration = "manual";
follow();
