#' Sites as genomic ranges
#'
#' Ranges are 1-based and closed, so `start` is one greater than in `sites.tsv`. Without `genome` or
#' `regions`, each wild type is a sequence of its own, unless the input gave its place on a genome. On a
#' genome, the strand is the wild type's, and a site across the origin of a circular one is two ranges.
#'
#' @param fit A [blueprint_fit].
#' @param genome Find the wild types in this genome: a FASTA file or a `DNAStringSet`.
#' @param regions The wild types' positions instead: a BED file, or `GRanges` named by promoter. The
#'   `seqlengths` of `GRanges` are kept. With `genome` too, the bases there are checked.
#' @param promoter,condition Only these; all unless given.
#' @param chrom_sizes A file of chromosome lengths, for a BED file without `genome`.
#' @param max_mismatches How many bases of a wild type may differ from the genome.
#' @return `GRanges` with `seqinfo`, one range per site and condition, and these columns:
#' * `promoter`, `condition`, and `element_number`, which the sites that act as one share;
#' * `effect`, `"activating"` or `"repressing"`, and `effect_size`, a log2 fold change;
#' * `bits`, the held-out information of the element, `p_value` for it, and `site_p_value` for the site;
#' * `confidence`: `"clear"`, `"tentative"` or, with `method = "paper"`, `"untested"`;
#' * `sequence`, `wild_type_start` and `wild_type_end`, along the wild type.
#'
#' A library without a range may have had too little data to tell: see its `status` in `summary(fit)`.
#' @examplesIf has_pyblueprint()
#' fit <- example_blueprint()
#' blueprint_sites(fit, condition = "uninduced")
#'
#' where <- GenomicRanges::GRanges(c(repression = "chr:1001-1160:-"))
#' blueprint_sites(fit, regions = where)
#' @export
blueprint_sites <- function(fit, genome = NULL, regions = NULL, promoter = NULL, condition = NULL,
                            chrom_sizes = NULL, max_mismatches = NULL) {
  sites_to_granges(placed_tables(fit, genome, regions, promoter, condition, chrom_sizes, max_mismatches))
}

#' The atlas of sites by condition
#'
#' Every site of a promoter, measured in every condition, also those where it was not found.
#'
#' @inheritParams blueprint_sites
#' @return A `RangedSummarizedExperiment` with a row for each site and a column for each condition.
#'   Its assays are `effect_size` (log2), its interval from `low` to `high`, its standard `error`,
#'   `state` (`"active"`, `"inactive"` or `"undetermined"`), and `group`, which the sites of one element
#'   share. All are `NA` where the promoter was not assayed in that condition.
#' @examplesIf has_pyblueprint()
#' atlas <- blueprint_atlas(example_blueprint())
#' SummarizedExperiment::assay(atlas, "state")
#' SummarizedExperiment::rowRanges(atlas)
#' @export
blueprint_atlas <- function(fit, genome = NULL, regions = NULL, promoter = NULL, condition = NULL,
                            chrom_sizes = NULL, max_mismatches = NULL) {
  atlas_to_experiment(placed_tables(fit, genome, regions, promoter, condition, chrom_sizes, max_mismatches))
}

#' Filters as matrices
#'
#' A filter says how much a mutation at each base disrupts one element. Activating is positive.
#'
#' @inheritParams blueprint_sites
#' @return A list with a matrix for each library, named `promoter:condition`. Rows are elements, so
#'   there may be none, and column `i` is base `i` of the wild type.
#' @examplesIf has_pyblueprint()
#' filters <- blueprint_filters(example_blueprint())
#' matplot(t(filters[["repression:uninduced"]]), type = "h", lty = 1, xlab = "base", ylab = "weight")
#' @export
blueprint_filters <- function(fit, promoter = NULL, condition = NULL) {
  filters_to_matrices(select_tables(fit, promoter, condition))
}

#' Motifs for TFBSTools
#'
#' What each protein, regulon or element binds, from the effect of every substitution. Needs the package
#' TFBSTools.
#'
#' @inheritParams blueprint_sites
#' @param per_site One motif for each site, instead of one for each element with its spacers.
#' @param scale A base's probability goes as `exp(-scale * energy)`. By default it is set for each motif.
#' @param level `"protein"` or `"regulon"` for one record or motif each. By default `"library"`: each
#'   condition's own elements.
#' @return A `PFMatrixList`. Each column of a matrix sums to 10,000, which is no sample size. The tags say
#'   whose it is (`promoter`, `protein`, `factor`, `regulon`, `condition`, `element`), its `effect`, and its
#'   `wild_type_start` and `wild_type_end`, where it has them.
#' @examplesIf has_pyblueprint() && nzchar(system.file(package = "TFBSTools"))
#' motifs <- blueprint_motifs(example_blueprint(), level = "protein")
#' TFBSTools::Matrix(motifs[[1]])
#' @export
blueprint_motifs <- function(fit, promoter = NULL, condition = NULL, per_site = FALSE, scale = NULL,
                             level = NULL) {
  need_package("TFBSTools")
  motifs_to_pfmatrix_list(list(counts = motif_counts(fit, promoter, condition, per_site, scale, level)))
}

#' Words of new sequences
#'
#' A word has one letter for each element of a library: `1` if the sequence disrupts it, `0` if not.
#'
#' @param fit A [blueprint_fit].
#' @param sequences A character vector, a `DNAStringSet`, or a data frame with a `sequence` column and
#'   perhaps `promoter` and `condition`.
#' @param promoter,condition The library, if the fit has several and `sequences` does not say.
#' @return A character vector with the order and names of `sequences`. A word is `""` where the library
#'   has no element, and, with a warning, where a sequence is no variant of the wild type.
#' @examplesIf has_pyblueprint()
#' fit <- example_blueprint()
#' intact <- no_operator <- fit$wild_types[["repression"]]
#' substr(no_operator, 125, 142) <- chartr("ACGT", "CATG", substr(intact, 125, 142))
#' blueprint_words(fit, c(intact = intact, no_operator = no_operator), condition = "uninduced")
#' @export
blueprint_words <- function(fit, sequences, promoter = NULL, condition = NULL) {
  workspace <- new_workspace()
  on.exit(close_workspace(workspace))
  run <- stage_run(fit, workspace)
  is_table <- length(dim(sequences)) == 2
  table <- if (is_table) plain_table(sequences) else list2DF(list(sequence = as_utf8(sequences)))
  if (!nrow(table)) {
    return(character())
  }
  # Row numbers keep a missing sequence from being a blank line, which would shift the words after it.
  table <- cbind(table[tolower(names(table)) != "word"], row_number = seq_len(nrow(table)))
  input <- stage_rows(table, "sequences", workspace)
  out <- file.path(workspace$folder, "words.tsv")
  flags <- single_values(promoter = promoter, condition = condition)
  call_pyblueprint("encode", workspace, c(run, input), list(out = out), flags)
  words <- read_tsv(out, only = "word")$word
  names(words) <- if (!is_table) names(sequences)
  words
}

placed_tables <- function(fit, genome, regions, promoter, condition, chrom_sizes, max_mismatches) {
  tables <- select_tables(fit, promoter, condition)
  knows_places <- all(tables$summary$promoter %in% names(fit$regions))
  if (is.null(genome) && is.null(regions) && is.null(chrom_sizes) && !knows_places) {
    return(tables)
  }
  workspace <- new_workspace()
  on.exit(close_workspace(workspace))
  folder <- export_blueprint(
    fit, "ranges", file.path(workspace$folder, "ranges"),
    genome = genome, regions = regions, promoter = promoter, condition = condition,
    chrom_sizes = chrom_sizes, max_mismatches = max_mismatches
  )
  for (name in c("sites", "atlas", "proteins", "chromosomes")) {
    tables[[name]] <- read_tsv(file.path(folder, paste0(name, ".tsv")))
  }
  tables
}

motif_counts <- function(fit, promoter, condition, per_site, scale, level) {
  workspace <- new_workspace()
  on.exit(close_workspace(workspace))
  read_tsv(export_blueprint(
    fit, "counts", file.path(workspace$folder, "counts.tsv"),
    promoter = promoter, condition = condition, per_site = per_site, scale = scale, level = level
  ))
}
