#' Proteins as genomic ranges
#'
#' One range for each protein bound at a promoter, whole, in all conditions together. Ranges are 1-based
#' and closed, and lie on a genome or on the wild types as those of [blueprint_sites()] do. The strand is
#' the protein's own, and `*` where it has none that is known.
#'
#' @inheritParams blueprint_sites
#' @param promoter Only these promoters; all unless given.
#' @return `GRanges` named `promoter:protein`, with the columns of `proteins.tsv`. Among them:
#' * `kind`, `"polymerase"` or `"factor"`, and `effect`, `"activating"` or `"repressing"`;
#' * `confidence`, `"clear"` or `"tentative"`;
#' * `name`, `regulon` and `known`, which are `""` where there is no good evidence;
#' * `minus10` and `minus35`, the lowest base of each hexamer in the wild type, counting from 1.
#' @examplesIf has_pyblueprint()
#' blueprint_proteins(example_blueprint())[, c("kind", "effect", "confidence")]
#' @export
blueprint_proteins <- function(fit, genome = NULL, regions = NULL, promoter = NULL, chrom_sizes = NULL,
                               max_mismatches = NULL) {
  need_proteins(fit)
  proteins_to_granges(placed_tables(fit, genome, regions, promoter, NULL, chrom_sizes, max_mismatches))
}

#' Each protein's activity in each condition
#'
#' @inheritParams blueprint_sites
#' @return A `RangedSummarizedExperiment` with the rows of [blueprint_proteins()] and a column for each
#'   condition. Its assays are `effect_size`, its interval from `low` to `high`, its standard `error`, and
#'   `state` (`"active"`, `"inactive"` or `"undetermined"`). All are `NA` where the promoter was not assayed
#'   in that condition. `summary(fit)$unit` is the unit of the effect sizes.
#' @examplesIf has_pyblueprint()
#' SummarizedExperiment::assay(blueprint_activity(example_blueprint()), "state")
#' @export
blueprint_activity <- function(fit, genome = NULL, regions = NULL, promoter = NULL, condition = NULL,
                               chrom_sizes = NULL, max_mismatches = NULL) {
  need_proteins(fit)
  tables <- placed_tables(fit, genome, regions, promoter, condition, chrom_sizes, max_mismatches)
  activity_to_experiment(tables)
}
