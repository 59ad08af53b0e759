example_file <- function(name) system.file("extdata", name, package = "pyblueprint")
example_counts <- function() utils::read.delim(example_file("counts.tsv.xz"))
example_wild_type <- function() readLines(example_file("wild_type.fasta"))[2]

skip_without_program <- function() skip_if_not(has_pyblueprint(), "needs the pyblueprint program")

example_fit <- function() {
  skip_without_program()
  example_blueprint()
}

experiment <- function(assays, variants, ...) {
  SummarizedExperiment::SummarizedExperiment(assays, rowData = variants, ...)
}

# A shell script that stands in for the program, to see how it is called and to make it misbehave.
fake_program <- function(body = "exit 0", version = format(utils::packageVersion("pyblueprint")),
                         folder = withr::local_tempdir(.local_envir = parent.frame())) {
  testthat::skip_on_os("windows")
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  path <- file.path(folder, "pyblueprint")
  answer <- sprintf("[ \"$1\" = --version ] && echo 'pyblueprint %s' && exit 0", version)
  writeLines(c("#!/bin/sh", answer, body), path)
  Sys.chmod(path, "755")
  path
}

# The arguments that `code` gives the program.
arguments_of <- function(code) {
  log <- withr::local_tempfile()
  program <- fake_program(sprintf("printf '%%s\\n' \"$@\" > '%s'; echo 'Error: logged' >&2; exit 1", log))
  withr::local_options(pyblueprint.command = program)
  testthat::expect_error(code, "logged")
  readLines(log, encoding = "UTF-8")
}

in_new_r <- function(code) {
  script <- tempfile(fileext = ".R")
  writeLines(c("library(pyblueprint)", deparse(code)), script)
  processx::process$new(
    file.path(R.home("bin"), "Rscript"), script,
    stdout = "|", stderr = "|",
    env = c("current", R_TESTS = "", R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  )
}

expect_refusal <- function(code, text) expect_error(code, text, class = "pyblueprint_error")

lengths_of <- function(ranges) {
  known <- as.data.frame(GenomicRanges::seqinfo(ranges))
  structure(known$seqlengths, names = rownames(known))
}
