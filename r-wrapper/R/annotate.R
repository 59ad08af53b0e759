#' Name a fit's proteins, and mark what was known
#'
#' It takes seconds, and needs neither the measurements nor a new fit.
#'
#' @param fit A [blueprint_fit].
#' @param motifs Known motifs to name proteins by: a MEME, JASPAR, TRANSFAC or HOMER file, a
#'   `PFMatrixList`, or `"jaspar"`, `"jaspar:plants"` and so on.
#' @param known Annotated sites: `GRanges` on the wild types or a genome, labelled by their column `name` or
#'   their names; or a BED, GFF3 or GenBank file; or a table of `promoter`, `start`, `end` and `name`, whose
#'   positions count from 0 as those of `fit$tables` do.
#' @param tss Which base of the wild type transcription starts at, counting from 1: one number for all, or
#'   a vector named by promoter. Or a file, which counts from 0 as at the command line.
#' @param genome The genome that `known` is on: a FASTA file or a `DNAStringSet`.
#' @param out A run folder to write as well.
#' @param force Replace an earlier run in `out`.
#' @param quiet Show no progress.
#' @return A new [blueprint_fit].
#' @examplesIf has_pyblueprint()
#' operator <- GenomicRanges::GRanges(c(operator = "repression:125-142"))
#' fit <- annotate_blueprint(example_blueprint(), known = operator, tss = 116, quiet = TRUE)
#' blueprint_proteins(fit)$known
#' @export
annotate_blueprint <- function(fit, motifs = NULL, known = NULL, tss = NULL, genome = NULL, out = NULL,
                               force = FALSE, quiet = FALSE) {
  workspace <- new_workspace()
  on.exit(close_workspace(workspace))
  run <- stage_run(fit, workspace)
  side <- stage_annotations(motifs, known, tss, genome, workspace)
  out <- if (is.null(out)) file.path(workspace$folder, "annotated") else check_text(out, "out")
  flags <- c(side$flags, single_values(force = force, quiet = quiet))
  call_pyblueprint("annotate", workspace, run, c(side$files, out = out), flags)
  read_blueprint(out)
}

# Gives the `files` and the other `flags` of the call.
stage_annotations <- function(motifs, known, tss, genome, workspace) {
  is_jaspar <- is.character(motifs) && length(motifs) == 1 && grepl("^jaspar(:|$)", tolower(motifs))
  is_one_start <- is.numeric(tss) && is.null(names(tss))
  list(
    files = list(
      motifs = if (!is_jaspar) stage_motifs(motifs, workspace),
      known = stage_known(known, workspace),
      tss = if (!is_one_start) stage_starts(tss, workspace),
      genome = stage_sequences(genome, "genome", workspace)
    ),
    flags = single_values(motifs = if (is_jaspar) motifs, tss = if (is_one_start) tss - 1)
  )
}

stage_motifs <- function(motifs, workspace) {
  if (!isS4(motifs)) {
    return(one_path(motifs, "motifs"))
  }
  matrices <- if (methods::is(motifs, "PFMatrixList")) lapply(seq_along(motifs), function(i) motifs[[i]])
  if (!length(matrices)) {
    refuse("motifs is a ", class(motifs)[1], " with no count matrices. Give a PFMatrixList, or a file.")
  }
  lines <- lapply(matrices, function(motif) {
    counts <- TFBSTools::Matrix(motif)
    title <- gsub("\\s", "_", as_utf8(c(TFBSTools::ID(motif), TFBSTools::name(motif))))
    rows <- apply(counts, 1, function(row) paste(exact_text(row), collapse = " "))
    c(paste0(">", title[1], " ", title[2]), paste(rownames(counts), rows))
  })
  path <- staged_path(workspace, "motifs", function(line) sprintf("motif %d", (line + 4L) %/% 5L))
  writeLines(unlist(lines), path, useBytes = TRUE)
  path
}

stage_known <- function(known, workspace) {
  if (isS4(known) && methods::is(known, "GRanges")) {
    labels <- Find(Negate(is.null), list(S4Vectors::mcols(known)[["name"]], names(known), "."))
    return(stage_ranges(known, rep_len(labels, length(known)), "known", workspace))
  }
  if (is.data.frame(known)) stage_rows(known, "known", workspace) else one_path(known, "known")
}

stage_starts <- function(tss, workspace) {
  if (!is.numeric(tss)) {
    return(one_path(tss, "tss"))
  }
  stage_rows(list2DF(list(promoter = names(tss), tss = unname(tss) - 1)), "tss", workspace)
}

stage_rows <- function(table, name, workspace) {
  path <- staged_path(workspace, name, function(line) sprintf("row %d", line - 1L))
  write_tsv(table, path)
  path
}

one_path <- function(path, name) {
  if (!is.null(path)) check_text(path, name)
}
