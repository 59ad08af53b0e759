# The simulator put RNA polymerase at bases 81 to 86 and 101 to 112, and the repressor at 125 to 142.
operator <- 125:142

test_that("sites are 1-based ranges that cut their own sequence out of the wild type", {
  sites <- blueprint_sites(example_fit(), condition = "uninduced")
  expect_identical(as.character(sites), paste0("repression:", c("81-86", "101-112", "125-142"), ":+"))
  expect_identical(sites$element_number, c(1L, 1L, 2L))
  expect_true(methods::validObject(sites))
  expect_identical(sites$effect, c("activating", "activating", "repressing"))
  expect_identical(sites$confidence, rep("clear", 3))
  expect_identical(sites$sequence, substring(example_wild_type(), sites$wild_type_start, sites$wild_type_end))
  expect_identical(lengths_of(sites), c(repression = 160L))
  expect_output(print(example_fit(), n = 1), "81 +86 activating.*4 more")
  expect_refusal(blueprint_sites(example_fit(), condition = "LB"), "no condition 'LB'. It has induced, unind")
})

test_that("regions as GRanges mirror the minus strand, and bring their seqinfo", {
  lengths <- c(chr = 200000L, other = 10L)
  regions <- GenomicRanges::GRanges(c(repression = "chr:100001-100160:-"), seqlengths = lengths)
  sites <- blueprint_sites(example_fit(), regions = regions, condition = "induced")
  expect_identical(as.character(sites), c("chr:100075-100080:-", "chr:100049-100060:-"))
  expect_identical(lengths_of(sites), lengths)
  expect_refusal(blueprint_sites(example_fit(), regions = unname(regions)), "have no names")
})

test_that("the atlas has each site's state in each condition", {
  atlas <- blueprint_atlas(example_fit())
  repressor <- atlas[SummarizedExperiment::rowData(atlas)$effect == "repressing", ]
  expect_identical(as.character(SummarizedExperiment::rowRanges(repressor))[[1]], "repression:125-142:+")
  state <- SummarizedExperiment::assay(repressor, "state")[1, ]
  expect_identical(state, c(induced = "inactive", uninduced = "active"))
  expect_true(methods::validObject(atlas, complete = TRUE))
  assays <- SummarizedExperiment::assays(atlas)
  expect_true(all(assays$low < assays$effect_size & assays$effect_size < assays$high))
})

test_that("a site across the origin is two rows of the atlas", {
  bases <- example_wild_type()
  genome <- c(ring = paste0(substring(bases, 131), strrep("A", 100), substring(bases, 1, 130)))
  atlas <- suppressMessages(blueprint_atlas(example_fit(), genome))
  repressor <- atlas[SummarizedExperiment::rowData(atlas)$effect == "repressing", ]
  parts <- as.character(SummarizedExperiment::rowRanges(repressor))
  expect_setequal(parts, c("ring:255-260:+", "ring:1-12:+"))
  expect_false(anyNA(SummarizedExperiment::assay(atlas)))
})

test_that("column i of a filter is base i", {
  filters <- blueprint_filters(example_fit())
  expect_identical(lapply(filters, nrow), list("repression:induced" = 1L, "repression:uninduced" = 2L))
  weights <- unname(filters[["repression:uninduced"]])
  expect_setequal(order(weights[2, ])[seq_along(operator)], operator)
  expect_gt(min(weights[1, 81:86]), 0)
})

test_that("TFBSTools finds each motif at its own site", {
  motifs <- blueprint_motifs(example_fit(), condition = "uninduced", per_site = TRUE)
  expect_s4_class(motifs, "PFMatrixList")
  starts <- vapply(as.list(motifs), function(motif) motif@tags$wild_type_start, 0L)
  expect_identical(unname(starts), c(81L, 101L, 125L))
  hits <- TFBSTools::searchSeq(
    TFBSTools::toPWM(motifs[[3]]), Biostrings::DNAString(example_wild_type()),
    strand = "+", min.score = "95%"
  )
  expect_identical(IRanges::start(TFBSTools::views(hits)), min(operator))
})

test_that("words keep their order, names and leading zeros", {
  mutated <- function(at) {
    bases <- strsplit(example_wild_type(), "")[[1]]
    paste(replace(bases, at, chartr("ACGT", "CATG", bases[at])), collapse = "")
  }
  sequences <- c(a = mutated(125:130), missing = NA, b = mutated(81:86), c = mutated(1:3))
  fit <- example_fit()
  expect_warning(words <- blueprint_words(fit, sequences, condition = "uninduced"), "row 2")
  expect_identical(words, c(a = "01", missing = "", b = "10", c = "00"))
  table <- data.frame(sequence = factor(mutated(81:86)), condition = c("uninduced", "induced"))
  expect_identical(blueprint_words(fit, table), c("10", "1"))
  expect_identical(blueprint_words(fit, Biostrings::DNAStringSet()), character())
})

test_that("export gives the paths written, and never overwrites an input", {
  folder <- withr::local_tempdir()
  written <- export_blueprint(example_fit(), "bedgraph", file.path(folder, "a b.bedgraph"))
  expect_identical(basename(written), c("a b.induced.bedgraph", "a b.uninduced.bedgraph"))
  expect_setequal(list.files(folder, full.names = TRUE), written)
  expect_refusal(export_blueprint(example_fit(), "rds", written[1], genome = written[1]), "is an input")
})

test_that("plot draws on the current device", {
  fit <- example_fit()
  withr::local_pdf(NULL)
  plot(fit, "blueprint", condition = "uninduced", width = 10, dpi = 40)
  picture <- grid::grid.get(grid::getNames())$raster
  expect_gt(ncol(picture), nrow(picture))
  expect_gt(length(unique(as.vector(unclass(picture)))), 10)
  expect_true("--tss=115" %in% arguments_of(plot(fit, tss = 116)))
})
