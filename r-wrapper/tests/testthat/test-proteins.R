test_that("proteins are the table's rows, counted from 1", {
  fit <- example_fit()
  proteins <- blueprint_proteins(fit)
  table <- fit$tables$proteins
  expect_identical(IRanges::start(proteins), table$start + 1L)
  expect_identical(IRanges::end(proteins), table$end)
  expect_identical(proteins$sequence, substring(example_wild_type(), table$start + 1, table$end))
  expect_identical(proteins$minus10, as.integer(table$minus10 + 1))
  expect_identical(proteins$confidence, table$confidence)
  expect_output(print(fit), paste(nrow(table), "proteins"))
})

test_that("the repressor is active only before induction, on either strand of a genome", {
  regions <- GenomicRanges::GRanges(c(repression = "chr:1001-1160:-"))
  activity <- blueprint_activity(example_fit(), regions = regions)
  repressor <- IRanges::subsetByOverlaps(activity, GenomicRanges::GRanges("chr:1025-1030"))
  state <- SummarizedExperiment::assay(repressor, "state")
  expect_identical(state[1, ], c(induced = "inactive", uninduced = "active"))
  expect_true(methods::validObject(activity, complete = TRUE))
})

test_that("annotate takes R objects, and a protein's own motif names it", {
  fit <- example_fit()
  motifs <- blueprint_motifs(fit, level = "protein")
  expect_length(motifs, nrow(fit$tables$proteins))
  known <- GenomicRanges::GRanges(c("my operator" = "repression:125-142"))
  annotated <- annotate_blueprint(fit, motifs, known, tss = c(repression = 116), quiet = TRUE)
  expect_identical(annotated$tss, c(repression = 116L))
  expect_identical(annotated$tables$known[c("start", "end")], data.frame(start = 124L, end = 142L))
  proteins <- blueprint_proteins(annotated)
  repressor <- IRanges::subsetByOverlaps(proteins, known)
  expect_identical(repressor$known, "my operator")
  expect_identical(repressor$name, names(motifs)[IRanges::overlapsAny(blueprint_proteins(fit), known)])
})

test_that("the new options reach the program, and jaspar is no path", {
  given <- arguments_of(fit_blueprint(
    example_counts(),
    motifs = "jaspar:plants", tss = 116, polymerase = FALSE, promoter = c("a", "b")
  ))
  expected <- c("--motifs=jaspar:plants", "--tss=115", "--no-polymerase", "--promoter=a", "--promoter=b")
  expect_identical(setdiff(expected, given), character())
})

test_that("what looks wrong with the data is a warning, and is kept", {
  skip_without_program()
  counts <- example_counts()
  counts <- rbind(counts[counts$condition == "uninduced", ], counts[counts$condition == "induced", ][1:20, ])
  expect_warning(
    fit <- fit_blueprint(counts, example_file("wild_type.fasta"), jobs = 1, quiet = TRUE),
    "induced.*not fitted"
  )
  expect_identical(fit$tables$checks$condition, "induced")
})
