# The effects' model on ready-made cells. Each function prints the claims that it expects of each line.
cells <- read.csv(Sys.getenv("CELLS"))
for (name in c("line", "sold", "date", "quarter")) cells[[paste0(name, "_f")]] <- factor(cells[[name]])
cells$batch <- interaction(cells$line, cells$sold, drop = TRUE)
cells$all <- factor(1)

report <- function(fit) cat(tapply(fitted(fit), cells$line, sum), "\n")

bam <- function() {
  report(mgcv::bam(
    claims ~ log_age + cos + sin + ending + s(age, k = 8) + s(sold, k = 12) + s(date, k = 16) +
      s(line_f, log_age, bs = "re") + s(batch, bs = "re") +
      s(sold, line_f, bs = "fs", k = 8, m = 1) + s(date, line_f, bs = "fs", k = 12, m = 1),
    offset = log(exposure), family = poisson, data = cells, discrete = TRUE
  ))
}

glmmTMB <- function() {
  report(glmmTMB::glmmTMB(
    claims ~ log_age + cos + sin + ending + (1 | line_f) + (0 + log_age | line_f) + (1 | batch) +
      ar1(0 + quarter_f | all) + ar1(0 + sold_f | all) + ar1(0 + sold_f | line_f) +
      ar1(0 + date_f | all) + ar1(0 + date_f | line_f),
    offset = log(exposure), family = poisson, data = cells
  ))
}
