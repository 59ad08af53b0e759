#' A fit
#'
#' What [fit_blueprint()] and [read_blueprint()] return. It holds everything, with no link to a file
#' or a process, so it survives `saveRDS()`. It is a list of:
#' * `tables`: the run's tables as data frames, among them `regulons`, `gains`, `known` and `checks`.
#'   **Their positions count from 0**, as in the files. Editing them changes no export or plot.
#' * `wild_types`: a named character vector.
#' * `tss`, the known start sites, counting from 1; and `regions`, the places that the input gave.
#' * `options`, `version`, and `notes` on how the input was read.
#' * `files`: the run folder, packed.
#'
#' @param x,object A fit.
#' @param n The most proteins, and the most sites, to print. They are printed 1-based, as
#'   [blueprint_sites()] gives them.
#' @param ... Not used.
#' @return `summary()` gives a data frame with a row for each library. `bits` is the information that its
#'   words carry about held-out variants. `status` is `"ok"`, `"no_signal"`, or a reason why the data
#'   could not tell, such as `"too_few_variants"`.
#' @examplesIf has_pyblueprint()
#' fit <- example_blueprint()
#' summary(fit)[c("condition", "n_variants", "n_sites", "bits", "status")]
#' fit$tables$logic
#' @name blueprint_fit
NULL

#' @rdname blueprint_fit
#' @method print blueprint_fit
#' @export
print.blueprint_fit <- function(x, n = 20, ...) {
  libraries <- x$tables$summary
  sites <- x$tables$sites
  cat(sprintf(
    "<blueprint_fit> %s in %s of %s\n",
    counted(nrow(sites), "site"), counted(nrow(libraries), "library", "libraries"),
    counted(length(unique(libraries$promoter)), "promoter")
  ))
  print_proteins(x$tables[["proteins"]], n)
  if (nrow(sites)) {
    shown <- utils::head(sites, n)[c("promoter", "condition", "element", "start", "end", "effect")]
    shown$start <- shown$start + 1L
    shown$effect_size <- round(utils::head(sites$effect_size, n), 2)
    shown$confidence <- utils::head(sites$confidence, n)
    print(shown, row.names = FALSE)
  }
  if (nrow(sites) > n) {
    cat(sprintf("... and %d more: see blueprint_sites()\n", nrow(sites) - as.integer(n)))
  }
  for (status in setdiff(libraries$status, "ok")) {
    names <- paste(libraries$promoter, "in", libraries$condition)[libraries$status == status]
    meaning <- sprintf("%s (%s)", if (status == "no_signal") "no clear site" else "could not tell", status)
    cat(meaning, ": ", listed(names, 3L), "\n", sep = "")
  }
  invisible(x)
}

print_proteins <- function(proteins, n) {
  if (NROW(proteins)) {
    shown <- c("promoter", "protein", "kind", "name", "start", "end", "effect", "n_active", "confidence")
    proteins$start <- proteins$start + 1L
    cat(counted(nrow(proteins), "protein"), " (see blueprint_proteins()):\n", sep = "")
    print(utils::head(proteins[shown], n), row.names = FALSE)
    cat("Each library's own sites:\n")
  }
}

#' @rdname blueprint_fit
#' @method summary blueprint_fit
#' @export
summary.blueprint_fit <- function(object, ...) {
  libraries <- object$tables$summary
  n_sites <- tabulate(match(library_key(object$tables$sites), library_key(libraries)), nrow(libraries))
  list2DF(append(as.list(libraries), list(n_sites = n_sites), match("n_elements", names(libraries))))
}

counted <- function(n, one, many = paste0(one, "s")) {
  paste(n, if (n == 1) one else many)
}

#' Draw a promoter's proteins, a regulon, the measurements or a blueprint
#'
#' Draws a picture on the current device or, with `file`, saves it. Save as `.pdf` or `.svg` for a
#' figure that can be edited. Positions count from the start site if it is known, and otherwise from 0.
#'
#' @param x A [blueprint_fit].
#' @param kind `"promoter"` (who binds, where and when), `"evidence"` (each substitution's effect),
#'   `"regulon"` or `"map"` (sites by condition); or, for one library, `"architecture"`, `"blueprint"`,
#'   `"footprint"`, `"curve"`, `"logos"` or `"summary"` (those five). Several are stacked. By default, the
#'   summary of one library or the map of several.
#' @inheritParams blueprint_sites
#' @param tss Number the bases from the transcription start, which is this base of the wild type,
#'   counting from 1.
#' @param file A `.png`, `.svg` or `.pdf` to write instead of drawing.
#' @param width,dpi The picture's width in inches, and its pixels per inch.
#' @param regulon Draw this regulon, given by its number, such as `"R1"`, or its name.
#' @param ... Must be empty.
#' @return `x`, invisibly.
#' @examplesIf has_pyblueprint()
#' plot(example_blueprint(), "blueprint", condition = "uninduced")
#' @method plot blueprint_fit
#' @export
plot.blueprint_fit <- function(x, kind = NULL, promoter = NULL, condition = NULL, tss = NULL, file = NULL,
                               width = NULL, dpi = NULL, regulon = NULL, ...) {
  refuse_extra("plot.blueprint_fit", ...)
  workspace <- new_workspace()
  on.exit(close_workspace(workspace))
  out <- if (is.null(file)) file.path(workspace$folder, "plot.png") else check_text(file, "file")
  flags <- c(
    list(kind = kind, promoter = promoter, condition = condition),
    single_values(tss = if (is.numeric(tss)) tss - 1 else tss, regulon = regulon, width = width, dpi = dpi)
  )
  call_pyblueprint("plot", workspace, stage_run(x, workspace), list(out = out), flags)
  if (is.null(file)) {
    grid::grid.newpage()
    grid::grid.raster(png::readPNG(out, native = TRUE))
  }
  invisible(x)
}
