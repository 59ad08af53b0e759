newest_run_format <- 2L

#' Read or write a run folder
#'
#' A run folder is what `pyblueprint fit --out RUN` writes at the command line: tables, and
#' `report.html` to open in a browser. Neither function needs the program.
#'
#' @param path The run folder. For writing, it must be new or empty.
#' @param fit A [blueprint_fit].
#' @return `read_blueprint()` gives a [blueprint_fit], and `write_blueprint()` gives `path`, invisibly.
#' @examplesIf has_pyblueprint()
#' run <- write_blueprint(example_blueprint(), tempfile("run"))
#' list.files(run)
#' read_blueprint(run)
#' @export
read_blueprint <- function(path) {
  path <- as_native(check_text(path, "path"))
  manifest <- read_manifest(path)
  tables <- Map(read_run_table, names(manifest$rows), manifest$rows, path)
  wild_types <- unlist(manifest$wild_types)
  for (promoter in setdiff(tables$summary$promoter, names(wild_types))) {
    refuse(path, ": the promoter ", promoter, " was not in the fit. Restore summary.tsv, or fit again.")
  }
  own <- intersect(c(paste0(names(tables), ".tsv"), "report.html", "run.json"), list.files(path))
  # The files themselves are kept, so that the program later sees exactly what it wrote.
  files <- lapply(file.path(path, own), function(file) memCompress(readBin(file, "raw", file.size(file))))
  fit <- list(
    tables = tables, wild_types = wild_types, options = manifest$options,
    notes = as.character(manifest$notes), version = manifest$pyblueprint_version,
    tss = c(integer(), unlist(manifest[["tss"]])) + 1L, regions = manifest[["regions"]],
    files = structure(files, names = own)
  )
  structure(fit, class = "blueprint_fit")
}

#' @rdname read_blueprint
#' @export
write_blueprint <- function(fit, path) {
  check_fit(fit)
  target <- absolute_path(check_text(path, "path"))
  if (utils::file_test("-f", target) || length(list.files(target, all.files = TRUE, no.. = TRUE))) {
    refuse(path, ": this already exists. Choose a new folder.")
  }
  write_whole(target, function(draft) unpack_run(fit, draft))
  invisible(path)
}

unpack_run <- function(fit, folder) {
  dir.create(folder)
  for (name in names(fit$files)) {
    writeBin(memDecompress(fit$files[[name]], "gzip"), file.path(folder, basename(name)))
  }
}

# `write` makes a file or folder beside `path`, which then takes its place.
write_whole <- function(path, write) {
  folder <- dirname(path)
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(folder) || file.access(folder, 2) != 0) {
    refuse(path, ": cannot write here. Choose another place.")
  }
  draft <- tempfile(".pyblueprint-", folder)
  on.exit(unlink(draft, recursive = TRUE, expand = FALSE))
  write(draft)
  if (!suppressWarnings(file.rename(draft, sub("/+$", "", path)))) {
    refuse(path, ": cannot replace what is there. Choose another name.")
  }
}

read_manifest <- function(path) {
  file <- file.path(path, "run.json")
  if (!file.exists(file)) {
    if (file.exists(paste0(sub("/+$", "", path), ".partial"))) {
      refuse(path, ": this fit has not finished. Run it again with resume = TRUE, or --resume.")
    }
    cause <- if (file.exists(path)) "not a run folder (it has no run.json)" else "no such folder"
    refuse(path, ": ", cause, ". Give the folder that `pyblueprint fit --out` wrote.")
  }
  manifest <- tryCatch(jsonlite::read_json(file, simplifyVector = TRUE), error = function(error) NULL)
  if (!is.list(manifest) || !identical(manifest[["format"]], "pyblueprint-run")) {
    refuse(file, ": damaged, or not written by pyblueprint. Restore it, or fit again.")
  }
  if (!isTRUE(manifest$format_version <= newest_run_format)) {
    refuse(path, ": this run has format version ", manifest$format_version, ". Upgrade this R package.")
  }
  manifest
}

read_run_table <- function(name, n_rows, folder) {
  file <- file.path(folder, paste0(name, ".tsv"))
  if (!file.exists(file)) {
    refuse(file, ": this table is missing. Copy the whole run folder, or fit again.")
  }
  table <- tryCatch(
    read_tsv(file, numeric = switch(name, footprint = "effect", known = "protein")),
    error = function(error) NULL, warning = function(warning) NULL
  )
  if (!identical(nrow(table), n_rows) || ncol(table) < 2) {
    refuse(file, ": this is not the table that the fit wrote. Restore it, or fit again.")
  }
  table
}

check_fit <- function(fit) {
  if (!inherits(fit, "blueprint_fit")) {
    refuse("fit is a ", class(fit)[1], ". Give what fit_blueprint() or read_blueprint() returned.")
  }
  fit
}

# The tables of some libraries, with the wild types, as the mapping takes them.
select_tables <- function(fit, promoter, condition) {
  tables <- check_fit(fit)$tables
  wanted <- Filter(Negate(is.null), list(promoter = promoter, condition = condition))
  for (role in names(wanted)) {
    names <- as_utf8(wanted[[role]])
    known <- tables$summary[[role]]
    if (!length(names) || !all(names %in% known)) {
      unknown <- c(setdiff(names, known), "")[1]
      refuse("This run has no ", role, " '", unknown, "'. It has ", listed(known), ".")
    }
    tables <- lapply(tables, function(table) {
      if (role %in% names(table)) list2DF(lapply(table, `[`, table[[role]] %in% c(names, ""))) else table
    })
  }
  c(tables, list(wild_types = fit$wild_types))
}

need_proteins <- function(fit) {
  tables <- check_fit(fit)$tables
  if (!NROW(tables[["effects"]]) && nrow(tables$footprint)) {
    refuse("This run was fitted before pyblueprint called proteins, so it has none. Fit again to get them.")
  }
}
