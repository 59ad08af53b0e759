# Tables to and from the program: tab-separated UTF-8, whatever the locale and options() are.

text_columns <- c(
  "promoter", "condition", "effect", "sequence", "status", "detail", "word", "ref", "alt", "verdict",
  "state", "confidence", "chrom", "strand", "motif", "measure", "unit", "explanation", "kind", "name",
  "regulon", "known", "extended", "relatives", "name_from", "found_by", "consensus", "stronger_in",
  "weaker_in", "promoters", "check", "replicate", "factor", "sigma", "other_condition", "other_replicate"
)
integer_columns <- paste0(
  "^(n|n_.+|(wild_type_)?(start|end)|(element|start|end)_[ab]|",
  "element|site|protein|position|group|point|reads)$"
)

# Types go by name: guessing would make the word "01" a number, the base "T" TRUE and the name "NA" missing.
read_tsv <- function(path, numeric = character(), only = NULL) {
  source <- file(path, "r", encoding = "native.enc")
  on.exit(close(source))
  read <- function(...) {
    scan(source, ..., sep = "\t", quote = "\"", na.strings = character(), encoding = "UTF-8", quiet = TRUE)
  }
  titles <- read("", nlines = 1)
  columns <- read(rep(list(""), length(titles)), multi.line = FALSE)
  names(columns) <- titles
  titles <- if (is.null(only)) titles else only
  list2DF(Map(function(cells, title) {
    if (title %in% setdiff(text_columns, numeric)) {
      unguard_formula(cells)
    } else if (grepl(integer_columns, title) && !title %in% numeric) {
      as.integer(cells)
    } else {
      # A later version may add a column of text.
      tryCatch(as.double(cells), warning = function(warning) unguard_formula(cells))
    }
  }, columns[titles], titles))
}

# The program puts an apostrophe before text that a spreadsheet would run, but not before a number.
unguard_formula <- function(cells) {
  number <- "^'[+-](inf|([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?)?$"
  guarded <- grepl("^'+\\s*[-=+@]", cells) & !grepl(number, cells)
  cells[guarded] <- substring(cells[guarded], 2)
  cells
}

write_tsv <- function(table, path, header = TRUE) {
  sink <- file(path, "wb")
  on.exit(close(sink))
  if (header) {
    writeLines(paste(as_cells(names(table)), collapse = "\t"), sink, useBytes = TRUE)
  }
  # In blocks, so that millions of barcodes are never in memory as text.
  for (rows in split(seq_len(nrow(table)), seq_len(nrow(table)) %/% 50000L)) {
    cells <- lapply(unname(as.list(table)), function(column) as_cells(column[rows]))
    writeLines(do.call(paste, c(cells, sep = "\t")), sink, useBytes = TRUE)
  }
}

as_cells <- function(values) {
  if (is.numeric(values)) {
    cells <- exact_text(values)
  } else {
    cells <- as_utf8(values)
    odd <- grepl("[\t\n\r\"]", cells, perl = TRUE, useBytes = TRUE)
    cells[odd] <- paste0("\"", gsub("\"", "\"\"", cells[odd], fixed = TRUE), "\"")
  }
  cells[is.na(values)] <- ""
  cells
}

# 0.1 stays "0.1", as the name of a condition should, and yet no number loses a digit.
exact_text <- function(numbers) {
  numbers <- as.double(numbers)
  text <- sprintf("%.15g", numbers)
  finite <- which(is.finite(numbers))
  rounded <- finite[as.double(text[finite]) != numbers[finite]]
  text[rounded] <- sprintf("%.17g", numbers[rounded])
  text
}
