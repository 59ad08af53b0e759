#' Find who binds each promoter, where and when
#'
#' A library is one promoter in one condition. Each gets a blueprint of its sites, and from a promoter's
#' libraries together come its proteins. Progress comes as messages, and Ctrl-C or Esc stops the fit.
#' What looks wrong with the data comes as warnings, and is kept in `fit$tables$checks`.
#'
#' @section A SummarizedExperiment:
#' * Rows are variants or barcodes. `rowData` has `sequence` (or `eseq`, as in `mpra::MPRASet`) and,
#'   if you like, `promoter`.
#' * Assays are `dna` and `rna`, in either case, or `expression` with an optional `weight`.
#'   They may be sparse.
#' * Columns that share a `condition` in `colData` are pooled as replicates. Without one, each column
#'   is a condition of its own name, unless the columns differ in nothing but `replicate`.
#'
#' In these and in data frames, `NA` in either count means that the variant was not measured in that
#' sample. Write 0 for no reads.
#'
#' @section Errors:
#' Bad input raises an error of class `pyblueprint_error` with the program's own message. Where that
#' names a flag, use the argument of the same name: `--wild-type` is `wild_type`, and
#' `--column dna=plasmid` is `columns = c(dna = "plasmid")`.
#'
#' @param x The measurements: a data frame, a `SummarizedExperiment`, or the paths of count files
#'   (`.rds` among them). A data frame has `sequence`, and either `dna` and `rna` or `expression`;
#'   `promoter`, `condition`, `replicate` and `barcode` are optional. Wide tables, with columns such
#'   as `dna_LB` and `rna_LB`, are read too.
#' @param wild_type Each promoter's unmutated sequence: a FASTA file, a named character vector or a
#'   `DNAStringSet`. Without it, the variants' consensus is used.
#' @param ... Must be empty: the options below go by their full names.
#' @inheritParams annotate_blueprint
#' @param polymerase Look for bacterial RNA polymerase.
#' @param promoter Fit only these promoters.
#' @param release The genome release to use, if a table of effects has several.
#' @param n_sites Fit this many elements instead of finding how many there are.
#' @param site_width The narrowest and the widest site in bases, as in `c(6, 25)`.
#' @param seed The seed of every random choice; 0 unless given. `set.seed()` has no effect on a fit.
#' @param method `"default"`, or `"paper"` for the published recipe, which is far slower.
#' @param filter The filters' shape: `"free"`, `"gaussian"`, `"mixture"`, `"envelope"` or `"rectangle"`.
#' @param steps,restarts The optimiser's steps and, for `method = "paper"`, the starts to take the best of.
#' @param columns Which column, assay or `colData` column plays which role, as in
#'   `c(dna = "plasmid", condition = "treatment")`.
#' @param format The layout of the counts, if it is not recognised.
#' @param dna,rna Paths of counts that are kept in separate files, instead of `x`.
#' @param variants The path of a table of each barcode's changes.
#' @param design Each oligo's sequence, in any form that `wild_type` takes.
#' @param samples The path of a sample sheet that lists count files, instead of `x`.
#' @param decimal,encoding,sheet For files: the decimal mark, the text encoding and a workbook's sheet.
#' @param device `"auto"`, `"cpu"`, `"cuda"` or `"mps"`.
#' @param jobs How many cores to use; all unless given.
#' @param scheduler The address of a dask scheduler to fit on.
#' @param out A run folder to write as well. Finished promoters are then kept as the fit goes.
#' @param resume,force Finish an interrupted fit in `out`, or replace an earlier run there.
#' @param quiet Show no progress.
#'
#' @return A [blueprint_fit].
#' @seealso [blueprint_proteins()], [plot.blueprint_fit()] and [export_blueprint()] for what comes next.
#' @examplesIf has_pyblueprint()
#' counts <- read.delim(system.file("extdata", "counts.tsv.xz", package = "pyblueprint"))
#' wild_type <- system.file("extdata", "wild_type.fasta", package = "pyblueprint")
#' fit_blueprint(counts[counts$condition == "uninduced", ], wild_type, jobs = 1)
#' @export
fit_blueprint <- function(x = NULL, wild_type = NULL, ...,
                          motifs = NULL, known = NULL, tss = NULL, genome = NULL, polymerase = TRUE,
                          promoter = NULL, release = NULL,
                          n_sites = NULL, site_width = NULL, seed = NULL, method = NULL, filter = NULL,
                          steps = NULL, restarts = NULL,
                          columns = NULL, format = NULL, dna = NULL, rna = NULL, variants = NULL,
                          design = NULL, samples = NULL, decimal = NULL, encoding = NULL, sheet = NULL,
                          device = NULL, jobs = NULL, scheduler = NULL,
                          out = NULL, resume = FALSE, force = FALSE, quiet = FALSE) {
  refuse_extra("fit_blueprint", ...)
  if (is.null(out) && (isTRUE(resume) || isTRUE(force))) {
    refuse("resume and force concern a run folder. Name it with out.")
  }
  pyblueprint_command() # before the work of staging
  workspace <- new_workspace()
  on.exit(close_workspace(workspace))
  columns <- check_columns(columns)
  inputs <- stage_counts(x, workspace, columns)
  if (is.null(decimal) && length(workspace$places) == length(inputs) && length(inputs)) {
    decimal <- "." # Every table is written here, so 1.125 is not a thousand and more.
  }
  flags <- single_values(
    n_sites = n_sites, site_width = width_text(site_width), seed = seed, method = method, filter = filter,
    steps = steps, restarts = restarts, format = format, decimal = decimal, encoding = encoding,
    sheet = sheet, device = device, jobs = jobs, scheduler = scheduler,
    release = release, no_polymerase = !polymerase, resume = resume, force = force, quiet = quiet
  )
  flags$promoter <- promoter
  side <- stage_annotations(motifs, known, tss, genome, workspace)
  flags$column <- if (length(columns)) paste0(names(columns), "=", columns)
  files <- list(
    wild_type = stage_sequences(wild_type, "wild_type", workspace),
    design = stage_sequences(design, "design", workspace),
    dna = dna, rna = rna, variants = variants, samples = samples,
    out = if (is.null(out)) file.path(workspace$folder, "run") else check_text(out, "out")
  )
  if (!isTRUE(quiet)) {
    lapply(workspace$notes, message)
  }
  call_pyblueprint("fit", workspace, inputs, c(files, side$files), c(flags, side$flags))
  fit <- read_blueprint(files$out)
  fit$notes <- c(workspace$notes, fit$notes)
  warn_of_failures(fit$tables$summary)
  fit
}

refuse_extra <- function(caller, ...) {
  if (...length()) {
    name <- c(...names(), "")[1]
    cause <- if (name %in% c("", NA)) "takes its options by name" else paste0("has no option '", name, "'")
    refuse(caller, "() ", cause, ". See ?", caller, ".")
  }
}

check_columns <- function(columns) {
  columns <- unlist(columns)
  if (length(columns) && (is.null(names(columns)) || any(names(columns) == "") || anyNA(columns))) {
    refuse("columns must name each role, as in columns = c(dna = \"plasmid\").")
  }
  structure(as_utf8(columns), names = names(columns))
}

width_text <- function(site_width) {
  if (is.numeric(site_width) && length(site_width) != 2) {
    refuse("site_width must be the narrowest and the widest site, as in c(6, 25).")
  }
  if (is.numeric(site_width)) paste(exact_text(site_width), collapse = ":") else site_width
}

warn_of_failures <- function(summary) {
  failed <- summary[summary$status == "failed", ]
  for (text in sprintf("%s in %s failed: %s", failed$promoter, failed$condition, failed$detail)) {
    warning(text, call. = FALSE)
  }
}

#' A fit of the example data
#'
#' The data are simulated: 1,000 variants of a promoter with RNA polymerase at bases 81 to 86 and 101
#' to 112, and a repressor at 125 to 142 that is there when `uninduced` and gone when `induced`.
#' They are fitted on first use, which takes a few seconds.
#'
#' @return A [blueprint_fit].
#' @examplesIf has_pyblueprint()
#' example_blueprint()
#' @export
example_blueprint <- function() {
  if (is.null(session$example)) {
    files <- system.file("extdata", c("counts.tsv.xz", "wild_type.fasta"), package = "pyblueprint")
    session$example <- fit_blueprint(files[1], files[2], jobs = 1, quiet = TRUE)
  }
  session$example
}
