# From result tables, 0-based and half-open, to Bioconductor objects, 1-based and closed.
#
# Each function takes `tables`: a run's tables and its `wild_types`. On a genome, `sites`, `atlas` and
# `proteins` are those of `export --format ranges`, and `chromosomes` is there too. Motifs need `counts`.

sites_to_granges <- function(tables) {
  to_granges(tables$sites, tables)
}

proteins_to_granges <- function(tables) {
  proteins <- tables$proteins
  for (box in c("minus10", "minus35")) {
    proteins[[box]] <- as.integer(proteins[[box]]) + 1L
  }
  ranges <- to_granges(proteins, tables)
  names(ranges) <- make.unique(paste(proteins$promoter, proteins$protein, sep = ":"))
  ranges
}

to_granges <- function(rows, tables) {
  need_package("GenomicRanges")
  chromosomes <- tables$chromosomes
  if (is.null(chromosomes)) {
    promoters <- unique(tables$summary$promoter)
    chromosomes <- list(chrom = promoters, length = unname(nchar(tables$wild_types[promoters])))
    rows$chrom <- rows$promoter
    if (!"strand" %in% names(rows)) {
      rows$strand <- rep("+", nrow(rows))
    }
    rows$wild_type_start <- rows$start
    rows$wild_type_end <- rows$end
  }
  rows$wild_type_start <- rows$wild_type_start + 1L
  ranges <- GenomicRanges::GRanges(
    factor(rows$chrom, chromosomes$chrom),
    IRanges::IRanges(rows$start + 1L, rows$end),
    chartr(".", "*", rows$strand),
    # Not through Seqinfo(), which Bioconductor 3.22 moved to another package.
    seqlengths = structure(as.integer(chromosomes$length), names = chromosomes$chrom)
  )
  names(rows)[names(rows) == "element"] <- "element_number" # GRanges reserves the name
  on_wild_type <- c("wild_type_start", "wild_type_end")
  details <- c(setdiff(names(rows), c("chrom", "start", "end", "strand", on_wild_type)), on_wild_type)
  S4Vectors::mcols(ranges) <- S4Vectors::DataFrame(as.list(rows[details]))
  ranges
}

atlas_to_experiment <- function(tables) {
  atlas <- tables$atlas
  per_site <- c(
    "chrom", "start", "end", "strand", "wild_type_start", "wild_type_end",
    "promoter", "site", "effect", "sequence", "site_p_value", "material"
  )
  # A site across the origin of a circular genome has two parts, and so two rows.
  first <- !duplicated(paste(atlas$promoter, atlas$site, atlas$start))
  sites <- to_granges(atlas[first, names(atlas) %in% per_site], tables)
  names(sites) <- make.unique(paste(sites$promoter, sites$site, sep = ":"))
  by_condition(sites, "site", atlas, c("effect_size", "low", "high", "error", "state", "group"), tables)
}

activity_to_experiment <- function(tables) {
  assays <- c("effect_size", "low", "high", "error", "state")
  by_condition(proteins_to_granges(tables), "protein", tables$activity, assays, tables)
}

# `cells` has a row for each range and condition. `number` is the column that counts within a promoter.
by_condition <- function(ranges, number, cells, assays, tables) {
  need_package("SummarizedExperiment")
  conditions <- unique(tables$summary$condition)
  key <- function(rows, condition) paste(rows[[number]], nchar(rows$promoter), rows$promoter, condition)
  wanted <- if (length(ranges)) key(S4Vectors::mcols(ranges), rep(conditions, each = length(ranges)))
  found <- match(wanted, key(cells, cells$condition))
  n_promoters <- tabulate(match(tables$summary$condition, conditions))
  SummarizedExperiment::SummarizedExperiment(
    lapply(cells[assays], function(values) matrix(values[found], length(ranges), length(conditions))),
    rowRanges = ranges,
    colData = S4Vectors::DataFrame(condition = conditions, n_promoters = n_promoters, row.names = conditions)
  )
}

# The length keeps "a b" in "c" apart from "a" in "b c".
library_key <- function(rows) {
  paste(nchar(rows$promoter), rows$promoter, rows$condition)
}

filters_to_matrices <- function(tables) {
  libraries <- tables$summary
  filters <- tables$filters
  owned <- split(seq_len(nrow(filters)), factor(library_key(filters), library_key(libraries)))
  matrices <- Map(function(rows, n_elements, n_bases) {
    labels <- list(element = seq_len(n_elements), position = seq_len(n_bases))
    weights <- matrix(0, n_elements, n_bases, dimnames = labels)
    weights[cbind(filters$element[rows], filters$position[rows] + 1L)] <- filters$weight[rows]
    weights
  }, owned, libraries$n_elements, nchar(tables$wild_types[libraries$promoter]))
  names(matrices) <- paste(libraries$promoter, libraries$condition, sep = ":")
  matrices
}

motifs_to_pfmatrix_list <- function(tables) {
  need_package("TFBSTools")
  counts <- tables$counts
  matrices <- lapply(split(counts, factor(counts$motif, unique(counts$motif))), function(rows) {
    profile <- t(as.matrix(rows[c("A", "C", "G", "T")], rownames.force = FALSE))
    storage.mode(profile) <- "integer"
    tags <- as.list(rows[1, setdiff(names(rows), c("motif", "position", "A", "C", "G", "T"))])
    if ("promoter" %in% names(tags)) {
      tags[c("wild_type_start", "wild_type_end")] <- as.list(range(rows$position) + 1L)
    }
    TFBSTools::PFMatrix(ID = rows$motif[1], name = rows$motif[1], profileMatrix = profile, tags = tags)
  })
  do.call(TFBSTools::PFMatrixList, c(matrices, use.names = TRUE))
}

# What `--format rds` holds. TFBSTools is the hardest package to install, so the rest does not wait for it.
all_objects <- function(tables) {
  objects <- list(
    sites = sites_to_granges(tables),
    atlas = atlas_to_experiment(tables),
    filters = filters_to_matrices(tables),
    summary = tables$summary
  )
  if ("activity" %in% names(tables)) {
    objects$proteins <- proteins_to_granges(tables)
    objects$activity <- activity_to_experiment(tables)
  }
  if (requireNamespace("TFBSTools", quietly = TRUE)) {
    objects$motifs <- motifs_to_pfmatrix_list(tables)
  } else {
    warning("The motifs are left out. ", how_to_install("TFBSTools"), call. = FALSE)
  }
  objects
}
