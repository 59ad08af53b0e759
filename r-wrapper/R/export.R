#' Write tracks, motifs or objects for other programs
#'
#' | what | `format` |
#' |---|---|
#' | proteins or sites | `"bed"`, `"gff3"`, `"bigbed"`, `"tsv"` |
#' | annotated sequences, of proteins unless `level` is given | `"genbank"` |
#' | filter weights, one file per condition | `"bedgraph"`, `"bigwig"` |
#' | a folder for a genome browser | `"igv"`, `"hub"` |
#' | motifs | `"meme"`, `"jaspar"`, `"transfac"`, `"homer"`, `"counts"`, `"energy"` |
#' | the atlas or the activity, for AnnData | `"h5ad"` |
#' | the wild types | `"fasta"` |
#' | a folder of proteins, sites, atlas and chromosome lengths | `"ranges"` |
#' | `proteins`, `activity`, `sites`, `atlas`, `filters`, `summary` and `motifs`, in a list | `"rds"` |
#'
#' @inheritParams blueprint_sites
#' @inheritParams blueprint_motifs
#' @param format One of the formats below.
#' @param out The file or folder to write.
#' @param gains Also show, in tracks, the single substitutions that create activity.
#' @param assembly For `"igv"` and `"hub"`: a genome that the browser has, such as `"hg38"`.
#' @param email The contact of a `"hub"`.
#' @param force Write into a folder that exists.
#' @param track_line Open a `"bedgraph"` with the track line, which UCSC needs and some tools refuse.
#' @return The paths written, invisibly.
#' @examplesIf has_pyblueprint()
#' bed <- export_blueprint(example_blueprint(), "bed", tempfile(fileext = ".bed"), level = "protein")
#' readLines(bed)
#' @export
export_blueprint <- function(fit, format, out, genome = NULL, regions = NULL, promoter = NULL,
                             condition = NULL, chrom_sizes = NULL, max_mismatches = NULL, gains = TRUE,
                             assembly = NULL, email = NULL, force = FALSE, per_site = FALSE, scale = NULL,
                             level = NULL, track_line = TRUE) {
  out <- check_text(out, "out")
  if (tolower(check_text(format, "format")) == "rds") {
    # Made here, where R is already, so that the program needs no bridge to R.
    refuse_overwriting(out, list(genome, regions, chrom_sizes))
    tables <- placed_tables(fit, genome, regions, promoter, condition, chrom_sizes, max_mismatches)
    tables$counts <- motif_counts(fit, promoter, condition, per_site, scale, level)
    write_whole(absolute_path(out), function(draft) saveRDS(all_objects(tables), draft))
    return(invisible(out))
  }
  workspace <- new_workspace()
  on.exit(close_workspace(workspace))
  flags <- single_values(
    format = format, max_mismatches = max_mismatches, no_gains = !gains, assembly = assembly, email = email,
    force = force, per_site = per_site, scale = scale, level = level, no_track_line = !track_line
  )
  files <- c(stage_genome(genome, regions, chrom_sizes, workspace), out = out)
  flags <- c(flags, list(promoter = promoter, condition = condition))
  call_pyblueprint("export", workspace, stage_run(fit, workspace), files, flags)
}

refuse_overwriting <- function(out, inputs) {
  resolve <- function(paths) normalizePath(as_native(as.character(paths)), mustWork = FALSE)
  if (resolve(out) %in% resolve(Filter(is_path, inputs))) {
    refuse(out, ": this is an input, and would be overwritten. Choose another out.")
  }
}
