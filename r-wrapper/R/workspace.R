# A temporary folder for one call of the program, and the R objects that are staged in it as files.

# The caller removes it with on.exit(close_workspace(...)).
new_workspace <- function() {
  workspace <- new.env(parent = emptyenv())
  workspace$folder <- tempfile("pyblueprint-", absolute_path(tempdir(check = TRUE)))
  dir.create(workspace$folder)
  workspace$places <- list()
  workspace
}

close_workspace <- function(workspace) {
  unlink(workspace$folder, recursive = TRUE, expand = FALSE)
}

# The file is named as messages should name the object. `place` turns a line number into a place in it.
staged_path <- function(workspace, name, place) {
  workspace$places[[name]] <- place
  path <- file.path(workspace$folder, as_native(name))
  dir.create(dirname(path), showWarnings = FALSE)
  path
}

in_r_terms <- function(text, workspace) {
  for (name in names(workspace$places)) {
    opening <- paste0(name, ", line ")
    at <- regexpr(opening, text, fixed = TRUE)
    rest <- substring(text, at + nchar(opening))
    digits <- regmatches(rest, regexpr("^[0-9]+", rest))
    if (at > 0 && length(digits)) {
      place <- workspace$places[[name]](as.integer(digits))
      text <- paste0(substring(text, 1, at - 1), name, ", ", place, substring(rest, nchar(digits) + 1))
    }
  }
  text
}

is_rds <- function(paths) {
  grepl("\\.rds$", paths, ignore.case = TRUE) & file.exists(as_native(paths))
}

# Files of .rds are opened here, where R is already, so that the program needs no bridge to R.
stage_counts <- function(x, workspace, columns) {
  if (is.null(x)) {
    return(NULL)
  }
  if (isS4(x) || !is.character(x)) {
    return(stage_table(x, object_label(x), workspace, columns))
  }
  paths <- check_text(x, "x", several = TRUE)
  saved <- which(is_rds(paths))
  names <- as_utf8(basename(as_native(paths[saved])))
  if (anyDuplicated(names)) {
    names <- file.path(as_utf8(basename(dirname(normalizePath(as_native(paths[saved]))))), names)
  }
  if (anyDuplicated(names)) {
    refuse(paths[saved][anyDuplicated(names)], ": given twice, or named like another. Give it once.")
  }
  for (i in seq_along(saved)) {
    paths[saved[i]] <- stage_table(read_object(paths[saved[i]]), names[i], workspace, columns)
  }
  paths
}

read_object <- function(path) {
  tryCatch(readRDS(as_native(path)), error = function(error) {
    refuse(path, ": not a readable .rds file (", conditionMessage(error), "). Write it with saveRDS().")
  })
}

stage_table <- function(x, name, workspace, columns = character()) {
  flat <- flatten_counts(x, name, columns)
  path <- staged_path(workspace, name, function(line) row_place(flat, line - 1L))
  write_tsv(flat$table, path)
  flat$table <- NULL
  workspace$notes <- c(workspace$notes, sprintf("%s: %s.", name, flat$notes))
  path
}

is_path <- function(x) {
  if (isS4(x) || !is.character(x) || length(x) != 1 || is.na(x)) {
    return(FALSE)
  }
  # A mistyped base must not turn a sequence into a file name.
  is_short <- nchar(x, "bytes") < 40
  grepl("[./\\\\]", x) || (is_short && (file.exists(as_native(x)) || is.null(names(x))))
}

stage_sequences <- function(x, name, workspace) {
  if (is_path(x) && is_rds(x)) {
    x <- read_object(x)
  }
  if (is.null(x) || is_path(x)) {
    return(x)
  }
  if (is.data.frame(x)) {
    return(stage_table(x, name, workspace))
  }
  records <- sequence_records(x, name)
  if (any(grepl("\\s", records$name))) {
    return(stage_table(records[c("name", "sequence")], name, workspace))
  }
  path <- staged_path(workspace, name, function(line) sprintf("sequence %d", (line + 1L) %/% 2L))
  sequences <- replace(records$sequence, is.na(records$sequence), "")
  writeLines(rbind(paste0(">", records$title), sequences), path, useBytes = TRUE)
  path
}

# The files that say where the wild types are. Regions as GRanges bring their chromosomes' lengths.
stage_genome <- function(genome, regions, chrom_sizes, workspace) {
  files <- list(genome = stage_sequences(genome, "genome", workspace), chrom_sizes = chrom_sizes)
  if (!isS4(regions) || !methods::is(regions, "GRanges")) {
    return(c(files, list(regions = regions)))
  }
  promoters <- if (is.null(names(regions))) regions$name else names(regions)
  if (is.null(promoters)) {
    refuse("regions: the ranges have no names. Name each after its promoter.")
  }
  files$regions <- stage_ranges(regions, promoters, "regions", workspace)
  # Not seqlengths(), which Bioconductor 3.22 moved to another package.
  known <- as.data.frame(GenomicRanges::seqinfo(regions))
  sizes <- structure(known$seqlengths, names = rownames(known))[!is.na(known$seqlengths)]
  has_sizes <- all(as.character(GenomicRanges::seqnames(regions)) %in% names(sizes))
  if (is.null(genome) && is.null(chrom_sizes) && has_sizes) {
    files$chrom_sizes <- file.path(workspace$folder, "seqlengths(regions)")
    write_tsv(list2DF(list(names(sizes), sizes)), files$chrom_sizes, header = FALSE)
  }
  files
}

stage_ranges <- function(ranges, labels, name, workspace) {
  bed <- list(
    as.character(GenomicRanges::seqnames(ranges)), GenomicRanges::start(ranges) - 1L,
    GenomicRanges::end(ranges), as.character(labels), integer(length(ranges)),
    chartr("*", ".", as.character(GenomicRanges::strand(ranges)))
  )
  path <- staged_path(workspace, name, function(line) sprintf("range %d", line))
  write_tsv(list2DF(bed), path, header = FALSE)
  path
}

stage_run <- function(fit, workspace) {
  folder <- file.path(workspace$folder, "run")
  if (!dir.exists(folder)) {
    unpack_run(check_fit(fit), folder)
  }
  folder
}
