test_that("the program is looked for in the documented order", {
  home <- normalizePath(withr::local_tempdir())
  withr::local_dir(home)
  child_environment() # asks R for its library folders while the PATH still works
  withr::local_options(pyblueprint.command = NULL)
  withr::local_envvar(PYBLUEPRINT_COMMAND = NA, R_USER_DATA_DIR = home, PATH = file.path(home, "path"))
  expect_false(has_pyblueprint())
  expect_refusal(fit_blueprint("counts.tsv"), "not found. Run install_pyblueprint")

  for (folder in c(".venv/bin", "path", "R/pyblueprint/python-1f/bin", "variable", "option's folder")) {
    program <- fake_program(folder = file.path(home, folder))
    if (startsWith(folder, "R/")) writeLines("python-1f", "R/pyblueprint/current")
    if (folder == "variable") withr::local_envvar(PYBLUEPRINT_COMMAND = program)
    if (startsWith(folder, "option")) withr::local_options(pyblueprint.command = program)
    expect_identical(pyblueprint_command(), program)
  }
})

test_that("a wrong, old or broken program says what to do", {
  using <- function(program) withr::with_options(list(pyblueprint.command = program), pyblueprint_command())
  expect_refusal(using("/no/such/program"), "option pyblueprint.command is /no/such/program.*Correct it")
  old <- fake_program(version = "0.0.3")
  expect_refusal(using(old), "is pyblueprint 0.0.3, but this R package is .*install_pyblueprint")
  broken <- fake_program()
  writeLines(c("#!/bin/sh", "echo 'No module named typer' >&2", "exit 1"), broken)
  expect_refusal(using(broken), "is broken.*No module named typer.*install_pyblueprint")
  writeLines("#!/removed/python", broken)
  expect_refusal(using(broken), "is broken.*cannot be started")
})

test_that("options become flags, and no shell sees them", {
  withr::local_options(OutDec = ",", scipen = -10)
  odd <- "it's \"$(touch made)\"; \u00e9 *.tsv"
  given <- arguments_of(fit_blueprint(
    c(odd, "--force"), "wt.fa",
    n_sites = 2, site_width = c(6, 25), seed = 4e9, columns = list(dna = "a=b", condition = ""),
    rna = c("r1", "r2"), quiet = TRUE
  ))
  expect_identical(utils::tail(given, 3), c("--", odd, "--force"))
  expect_setequal(grep("^--out=", utils::head(given, -3), invert = TRUE, value = TRUE), c(
    "fit", "--wild-type=wt.fa", "--rna=r1", "--rna=r2", "--n-sites=2", "--site-width=6:25",
    "--seed=4000000000", "--quiet", "--column=dna=a=b", "--column=condition="
  ))
})

test_that("accents reach the program from a C locale too", {
  withr::local_locale(LC_CTYPE = "C")
  expect_identical(utils::tail(arguments_of(fit_blueprint("caf\u00e9.tsv")), 1), "caf\u00e9.tsv")
})

test_that("senseless arguments are refused before anything runs", {
  withr::local_options(pyblueprint.command = fake_program())
  expect_refusal(fit_blueprint("a", nsites = 2), "has no option 'nsites'")
  expect_refusal(fit_blueprint("a", "b", 2), "takes its options by name")
  expect_refusal(fit_blueprint("a", seed = NA), "seed is empty, NA")
  expect_refusal(fit_blueprint("a", seed = 1:2), "seed has 2 values")
  expect_refusal(fit_blueprint("a", site_width = 6), "narrowest and the widest")
  expect_refusal(fit_blueprint("a", columns = "plasmid"), "must name each role")
  expect_refusal(fit_blueprint("a", resume = TRUE), "Name it with out")
  expect_refusal(fit_blueprint(character()), "x must be text")
  expect_refusal(fit_blueprint(matrix(1)), "cannot read a matrix")
  expect_refusal(blueprint_sites(data.frame()), "fit is a data.frame")
})

test_that("a crash is an R error with its last words", {
  withr::local_options(pyblueprint.command = fake_program("printf 'Trace\\nKeyError: 1' >&2; exit 1"))
  expect_refusal(suppressMessages(fit_blueprint("a")), "^pyblueprint fit failed: KeyError: 1$")
  withr::local_options(pyblueprint.command = fake_program("kill -9 $$"))
  expect_refusal(fit_blueprint("a"), "stopped by signal 9")
})

test_that("R's library folders are kept from the program, and the user's are not", {
  skip_on_os(c("windows", "mac"))
  withr::local_envvar(LD_LIBRARY_PATH = paste(c(R.home("lib"), "/opt/cuda/lib"), collapse = ":"))
  seen <- run_program("/bin/sh", c("-c", "echo $LD_LIBRARY_PATH"))
  expect_identical(seen$output, "/opt/cuda/lib")
})

test_that("a line is kept whole when it comes in pieces, or has no end", {
  skip_on_os("windows")
  # The program ends while R is busy with its first line.
  busy <- function(line, stream) if (line == "first") Sys.sleep(1)
  said <- function(script) run_program("/bin/sh", c("-c", script), busy)
  expect_identical(said("printf 'first\\nla'; sleep 0.3; echo st")$output, c("first", "last"))
  expect_identical(said("printf 'a\\r\\n\\nb' >&2")$errors, c("a", "", "b"))
})

test_that("progress shows while the program runs, and Ctrl-C stops it and its workers", {
  worker_id <- withr::local_tempfile()
  tidied <- withr::local_tempfile()
  program <- fake_program(c(
    sprintf("trap \"touch '%s'; exit 130\" INT", tidied),
    sprintf("sleep 600 & echo $! > '%s'", worker_id),
    "echo 'Fitting now' >&2", "wait"
  ))
  r <- in_new_r(bquote({
    options(pyblueprint.command = .(program))
    tryCatch(fit_blueprint("a"), interrupt = function(condition) cat("back at the prompt\n"))
  }))
  withr::defer(r$kill_tree())
  said <- character()
  while (!length(said) && r$is_alive() && r$poll_io(120000)[["error"]] == "ready") {
    said <- r$read_error_lines()
  }
  expect_identical(said, "Fitting now")
  worker <- ps::ps_handle(as.integer(readLines(worker_id)))
  is_running <- function() tryCatch(ps::ps_status(worker) != "zombie", no_such_process = function(e) FALSE)
  expect_true(is_running())
  r$interrupt()
  expect_identical(r$read_all_output_lines(), "back at the prompt")
  expect_true(file.exists(tidied))
  expect_false(is_running())
})
