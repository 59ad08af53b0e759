test_that("factors, NA and sparse assays fit as the plain file does, under any name and path", {
  expected <- example_fit()$tables$sites
  counts <- example_counts()
  # Each row is seen in one column only. Then come a row of NA and a row with only its DNA.
  spread <- function(values, extra) {
    seen <- cbind(values * (counts$condition == "induced"), values * (counts$condition == "uninduced"), 0)
    Matrix::Matrix(rbind(seen, NA, c(extra, extra, 0)), sparse = TRUE)
  }
  conditions <- c("induced", "uninduced", "=\u0394crp \"1\"")
  x <- experiment(
    list(DNA = spread(counts$dna, 50), RNA = spread(counts$rna, NA)),
    data.frame(sequence = factor(c(counts$sequence, rep(example_wild_type(), 2)))),
    colData = data.frame(condition = factor(conditions))
  )
  wild_type <- Biostrings::DNAStringSet(c("repression of lac" = example_wild_type()))
  withr::local_dir(withr::local_tempdir())
  out <- "Jos\u00e9's \"run\" $HOME"
  expect_warning(
    said <- capture_messages(fit <- fit_blueprint(x, wild_type, out = out, jobs = 1)), "not fitted"
  )

  expect_identical(fit$tables$sites, expected)
  expect_match(said, "Fitting 3 libraries", all = FALSE)
  expect_match(fit$notes, "^the SummarizedExperiment: ")
  libraries <- summary(fit)[match(conditions, summary(fit)$condition), ]
  expect_identical(libraries$status, c("ok", "ok", "too_few_variants"))
  expect_identical(libraries$n_sites, c(2L, 3L, 0L))
  expect_identical(libraries$n_left_out[1:2], c(1L, 1L))
  expect_output(print(fit), "could not tell \\(too_few_variants\\)")
  expect_identical(list.files(), out)
  expect_identical(read_blueprint(out)$tables, fit$tables)
})

test_that("a fit without sites gives empty objects of the usual types", {
  usual <- example_fit()
  counts <- example_counts()[1:400, c("sequence", "dna", "rna")]
  counts$sequence <- rev(counts$sequence)
  saved <- withr::local_tempfile(fileext = ".rds")
  saveRDS(counts, saved)
  expect_silent(fit <- fit_blueprint(saved, c("my lac" = example_wild_type()), jobs = 1, quiet = TRUE))

  expect_identical(summary(fit)$status, "no_signal")
  expect_output(print(fit), "0 sites in 1 library.*no clear site \\(no_signal\\): my lac in default")
  expect_identical(fit$tables$sites, usual$tables$sites[0, ])
  sites <- blueprint_sites(fit)
  expect_identical(S4Vectors::mcols(sites), S4Vectors::mcols(blueprint_sites(usual)[0]))
  expect_identical(lengths_of(sites), c("my lac" = 160L))
  expect_identical(dim(blueprint_filters(fit)[["my lac:default"]]), c(0L, 160L))

  genome <- c(chr = paste0("TT", example_wild_type()))
  objects <- readRDS(suppressMessages(export_blueprint(fit, "rds", saved, genome = genome)))
  expect_identical(S4Vectors::mcols(objects$sites), S4Vectors::mcols(sites))
  expect_identical(lengths_of(objects$sites), c(chr = 162L))
  expect_s4_class(objects$atlas, "RangedSummarizedExperiment")
  expect_identical(dim(objects$atlas), c(0L, 1L))
  expect_type(SummarizedExperiment::assay(objects$atlas, "state"), "character")
  expect_s4_class(objects$motifs, "PFMatrixList")
  expect_length(objects$motifs, 0)
})

test_that("an error arrives with the program's own line", {
  skip_without_program()
  withr::local_dir(withr::local_tempdir())
  writeLines(c("sequence,dna,rna", "ACGT,1,many"), "bad \u00e9.csv")
  arguments <- c("fit", "bad \u00e9.csv", "--out", "run", "--jobs", "1")
  direct <- run_program(pyblueprint_command(), arguments)$errors
  expect_silent(error <- tryCatch(fit_blueprint("bad \u00e9.csv", jobs = 1), pyblueprint_error = identity))
  expect_identical(paste("Error:", conditionMessage(error)), direct)
  expect_match(direct, "line 2: 'many'")
})

test_that("an error in an object names its row and column, and leaves no files", {
  skip_without_program()
  dna <- cbind(a = c(0, 1, 1), b = c(1, 1, -4))
  x <- experiment(list(dna = dna, rna = abs(dna)), data.frame(sequence = c("AA", "AC", "AG")))
  expect_refusal(
    fit_blueprint(x, jobs = 1, quiet = TRUE), "^the SummarizedExperiment, row 3, column b: '-4'.* is negative"
  )
  expect_length(list.files(tempdir(), "^pyblueprint-"), 0)
})

test_that("a fit survives saveRDS and a new R process", {
  saved <- withr::local_tempfile()
  saveRDS(example_fit(), saved)
  r <- in_new_r(bquote({
    fit <- readRDS(.(saved))
    writeLines(blueprint_words(fit, fit$wild_types, condition = "uninduced"))
  }))
  expect_identical(r$read_all_output_lines(), "00")
})

test_that("a run folder is written and read without the program, and damage is named", {
  fit <- example_fit()
  withr::local_options(pyblueprint.command = "/no/such/program")
  run <- write_blueprint(fit, file.path(withr::local_tempdir(), "run"))
  expect_identical(read_blueprint(run), fit)
  expect_refusal(write_blueprint(fit, run), "already exists")
  expect_refusal(read_blueprint(dirname(run)), "not a run folder")

  sites <- file.path(run, "sites.tsv")
  writeLines(utils::head(readLines(sites), -1), sites)
  expect_refusal(read_blueprint(run), "sites.tsv: this is not the table")
  unlink(sites)
  expect_refusal(read_blueprint(run), "sites.tsv: this table is missing")
  writeLines("{\"format\": \"pyblueprint-run\", \"format_version\": 99}", file.path(run, "run.json"))
  expect_refusal(read_blueprint(run), "format version 99. Upgrade")
})
