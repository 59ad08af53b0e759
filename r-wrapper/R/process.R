# Child processes. No shell is involved, so no argument is ever interpreted.

# Gives the exit `status` and the lines of `output` and `errors`. `on_line` sees each line as it comes.
run_program <- function(program, arguments, on_line = function(line, stream) NULL, wd = NULL,
                        env = child_environment()) {
  force(env)
  child <- tryCatch(
    processx::process$new(
      program, as_native(arguments),
      stdout = "|", stderr = "|", wd = wd, env = env, encoding = "UTF-8", cleanup_tree = TRUE
    ),
    error = function(error) NULL
  )
  if (is.null(child)) {
    return(list(status = 127L, errors = "it cannot be started"))
  }
  on.exit(stop_child(child))
  lines <- list(output = character(), errors = character())
  unended <- c(output = "", errors = "")
  repeat {
    # Asked first, so that what it wrote last is still read. Its workers may hold the pipes open.
    was_alive <- child$is_alive()
    child$poll_io(if (was_alive) 200 else 0)
    # Not read_output_lines(): it can give nothing while a whole line waits, which would look like the end.
    new <- c(output = child$read_output(), errors = child$read_error())
    is_over <- !was_alive && !any(nzchar(new))
    for (stream in names(new)) {
      text <- paste0(unended[[stream]], new[[stream]])
      found <- strsplit(text, "\r?\n")[[1]]
      n_whole <- length(found) - (nzchar(text) && !is_over && !endsWith(text, "\n"))
      unended[[stream]] <- if (n_whole < length(found)) found[length(found)] else ""
      lapply(found[seq_len(n_whole)], on_line, stream)
      lines[[stream]] <- c(lines[[stream]], found[seq_len(n_whole)])
    }
    if (is_over) {
      return(c(lines, status = child$get_exit_status()))
    }
  }
}

# After Ctrl-C, the program gets a moment to keep its finished work and remove half-written files.
stop_child <- function(child) {
  on.exit(child$kill_tree())
  if (child$is_alive()) {
    child$interrupt()
    child$wait(5000)
  }
}

last_words <- function(lines) {
  utils::tail(c("it gave no reason", lines[nzchar(trimws(lines))]), 1)
}

# R puts its own library folders first in LD_LIBRARY_PATH, where they would shadow Python's.
child_environment <- function() {
  variables <- unclass(Sys.getenv())
  variables[c("PYTHONUTF8", "PYTHONIOENCODING")] <- c("1", "utf-8:backslashreplace")
  others <- variables[names(variables) != "LD_LIBRARY_PATH"]
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  if (length(folders)) {
    folders <- setdiff(folders, c("", R.home("lib"), r_library_folders(others)))
  }
  c(others, if (length(folders)) c(LD_LIBRARY_PATH = paste(folders, collapse = ":")))
}

r_library_folders <- function(env) {
  if (is.null(session$library_folders)) {
    asked <- run_program(file.path(R.home("bin"), "R"), c("CMD", "printenv", "LD_LIBRARY_PATH"), env = env)
    session$library_folders <- unlist(strsplit(as.character(asked$output), ":", fixed = TRUE))
  }
  session$library_folders
}

# A C locale has no accents to translate to, so there the UTF-8 bytes pass as they are.
as_native <- function(text) {
  if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX") && length(text)) {
    text <- as_utf8(text)
    Encoding(text) <- "unknown"
  }
  text
}

absolute_path <- function(paths) {
  paths <- path.expand(as_native(paths))
  relative <- !grepl("^([A-Za-z]:)?[/\\\\]", paths)
  paths[relative] <- file.path(getwd(), paths[relative])
  paths
}
