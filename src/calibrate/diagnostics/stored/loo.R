# Writes loo.csv: what `loo` says of normal terms over chains that Rust can repeat. Run it in this folder.
lehmer <- function(state, step) (state * 16807) %% 2147483647
uniform <- Reduce(lehmer, seq_len(12 * 4000), 1, accumulate = TRUE)[-1] / 2147483647
noise <- colSums(matrix(uniform, 12)) - 6

measure <- function(carry, observed, sd) {
  draws <- as.numeric(stats::filter(sqrt(1 - carry^2) * noise, carry, method = "recursive"))
  logs <- array(-0.5 * ((observed - draws) / sd)^2, c(1000, 4, 1))
  found <- suppressWarnings(loo::loo(logs, r_eff = loo::relative_eff(exp(logs))))
  found$pointwise[1, c("elpd_loo", "mcse_elpd_loo", "p_loo", "influence_pareto_k")]
}

cases <- expand.grid(carry = c(0, 0.6, 0.97), observed = c(0.3, 4), sd = c(4, 0.9))
found <- t(mapply(measure, cases$carry, cases$observed, cases$sd))
utils::write.csv(cbind(cases, signif(found, 12)), "loo.csv", row.names = FALSE, quote = FALSE)
