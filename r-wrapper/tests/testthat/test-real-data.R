# Reg-Seq counts of Ireland et al. (2020), which are not part of the package.
test_that("araAB and xylA give the command line's sites, and its tracks on both strands", {
  skip_without_program()
  data <- Sys.getenv("PYBLUEPRINT_PUBLISHED_DATA")
  skip_if_not(dir.exists(data), "needs the published data in PYBLUEPRINT_PUBLISHED_DATA")
  withr::local_dir(withr::local_tempdir())
  fasta <- file.path(data, "regseq", "wild_types.fasta")
  promoters <- c("araAB", "xylA")
  conditions <- c("xylara", "M9")
  columns <- list(dna = paste0("dna_", conditions), rna = paste0("rna_", conditions))
  counts <- do.call(rbind, lapply(promoters, function(promoter) {
    published <- utils::read.delim(file.path(data, "regseq", "variants", paste0(promoter, ".tsv.gz")))
    cbind(promoter, published[c("sequence", unlist(columns))])
  }))
  utils::write.csv(counts, "counts.csv", row.names = FALSE, na = "")
  run_program(pyblueprint_command(), c("fit", "counts.csv", "--wild-type", fasta, "--out=run", "--jobs=1"))
  expected <- utils::read.delim("run/sites.tsv")
  expect_setequal(expected$promoter, promoters)

  assays <- lapply(columns, function(own) matrix(unlist(counts[own]), ncol = 2))
  x <- experiment(assays, counts[c("promoter", "sequence")], colData = data.frame(condition = conditions))
  # These libraries are thin, and the checks say so.
  fit <- suppressWarnings(fit_blueprint(x, Biostrings::readDNAStringSet(fasta), jobs = 1, quiet = TRUE))
  sites <- as.data.frame(blueprint_sites(fit))
  expect_identical(sites$start, expected$start + 1L)
  names(expected)[names(expected) == "element"] <- "element_number"
  same <- setdiff(names(expected), "start")
  expect_identical(sites[same], expected[same])
  expect_identical(read_blueprint("run")$tables$sites, fit$tables$sites)

  # Both promoters are on the minus strand, so the half of the chromosome with xylA is turned round.
  chromosome <- Biostrings::readDNAStringSet(file.path(data, "genome", "MG1655-K12.fasta.gz"))[[1]]
  genome <- Biostrings::DNAStringSet(list(
    left = chromosome[1:2e6], right = Biostrings::reverseComplement(chromosome[-(1:2e6)])
  ))
  sites <- blueprint_sites(fit, genome)
  expect_identical(as.character(GenomicRanges::strand(sites)), ifelse(sites$promoter == "xylA", "+", "-"))
  expect_identical(lengths_of(sites), c(left = 2000000L, right = length(chromosome) - 2000000L))
  cut <- Biostrings::subseq(
    genome[as.character(GenomicRanges::seqnames(sites))], IRanges::start(sites), IRanges::end(sites)
  )
  minus <- sites$promoter == "araAB"
  cut[minus] <- Biostrings::reverseComplement(cut[minus])
  expect_identical(unname(as.character(cut)), sites$sequence)

  described <- function(ranges, names) sort(paste(as.character(ranges), names))
  element_names <- function(x) paste0(x$promoter, "|", x$condition, "|e", x$element_number)
  wanted <- described(sites, element_names(sites))
  bed <- rtracklayer::import(export_blueprint(fit, "bed", "sites.bed", genome, gains = FALSE))
  blocks <- rtracklayer::blocks(bed)
  expect_identical(described(unlist(blocks), rep(sub("\\|p=.*", "", bed$name), lengths(blocks))), wanted)
  gff <- rtracklayer::import(export_blueprint(fit, "gff3", "sites.gff3", genome))
  gff <- gff[gff$type == "TF_binding_site"]
  expect_identical(described(gff, element_names(gff)), wanted)
})
