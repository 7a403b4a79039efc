# R's figures for the real trials, from the same files as our plans read.
#   cd examples && Rscript compare.R > r-figures.csv
# Needs survival, nlme, estimatr and sandwich.
suppressMessages({library(survival); library(nlme); library(estimatr); library(sandwich)})

example <- figures <- NULL
trial <- function(name) {
  example <<- name
  file <- list.files(name, "^data", full.names = TRUE)
  if (endsWith(file, ".rds")) as.data.frame(readRDS(file)) else read.csv(file, na.strings = c("", "NA"))
}
# `kind` is "same" where R computes our unadjusted estimate, "near" where it has only a like one,
# "adjusted" for the usual adjusted model, and "other" for another default.
figure <- function(result, kind, fit, read = term("z")) {
  call <- gsub(" +", " ", deparse1(substitute(fit)))
  found <- signif(unname(read(fit)), 10)
  figures <<- rbind(figures, data.frame(example, result, kind, estimate = found[1], std_error = found[2], call))
}
term <- function(name, variance = vcov) function(fit) c(coef(fit)[name], sqrt(variance(fit)[name, name]))
robust <- term("z", function(fit) vcovHC(fit, "HC2"))
# In every trial, z is 1 under treatment and 0 under control; w is 1 over the chance of one's own arm.
weight <- function(z, block, unit = seq_along(z)) {
  first <- !duplicated(unit)
  chance <- tapply(z[first], block[first], mean)[as.character(block)]
  as.vector(1 / ifelse(z == 1, chance, 1 - chance))
}

d <- transform(trial("streptomycin"), z = +(arm == "Streptomycin"), y = +as.logical(improved))
figure("radiograph", "same", concordance(z ~ rad_num, d), function(fit) c(coef(fit), sqrt(vcov(fit))))
figure("improved", "same", lm_robust(y ~ z, d))
figure("improved", "adjusted", lm_lin(y ~ z, ~ gender + baseline_condition + baseline_cavitation, d))
figure("improved_odds", "same", glm(y ~ z, binomial, d))
figure("improved_odds", "adjusted", glm(y ~ z + gender + baseline_condition + baseline_cavitation, binomial, d))

d <- transform(trial("beat-the-blues"), z = +(treatment == "BtheB"))
long <- reshape(d, c("bdi.2m", "bdi.3m", "bdi.5m", "bdi.8m"), "bdi", "t", direction = "long")
long <- transform(na.omit(long), visit = relevel(factor(t), "4")) # so that z is the effect at month 8
mmrm <- function(model) gls(model, long, corSymm(form = ~ t | id), varIdent(form = ~ 1 | visit))
figure("month_8", "near", mmrm(bdi ~ visit * z))
figure("month_8", "adjusted", mmrm(bdi ~ visit * (z + bdi.pre) + drug + length))
figure("month_8", "other", lm_robust(bdi.8m ~ z, d))
figure("month_2", "same", lm_robust(bdi.2m ~ z, d))
figure("month_2", "adjusted", lm_lin(bdi.2m ~ z, ~ bdi.pre + drug + length, d))

deaths <- subset(trial("colon-cancer"), etype == 2)
for (arm in c("Lev", "Lev+5FU")) {
  d <- transform(subset(deaths, rx %in% c("Obs", arm)), z = +(rx == arm))
  result <- paste("death", arm)
  figure(result, "same", coxph(Surv(time, status) ~ z, d, ties = "breslow"))
  figure(result, "adjusted", coxph(Surv(time, status) ~ z + extent + surg + node4 + age + sex + obstruct + perfor + adhere, d))
}

d <- transform(subset(trial("biliary-cholangitis"), !is.na(trt)), z = +(trt == 1))
spared <- function(fit) with(summary(fit, times = 1826), c(-diff(pstate[, 3]), sqrt(sum(std.err[, 3]^2))))
figure("death", "same", survfit(Surv(time, factor(status)) ~ z, d), spared)
d$pseudo <- 1 - drop(pseudo(survfit(Surv(time, factor(status)) ~ 1, d), times = 1826))[, 3]
figure("death", "adjusted", lm_lin(pseudo ~ z, ~ age + bili + albumin + protime + edema + stage, d))

# No one is censored before day 182, so the restricted mean is the mean.
d <- transform(trial("smoking-cessation"), z = +(grp == "combination"))
stopifnot(d$ttr[d$relapse == 0] == 182, d$ttr <= 182)
figure("days_abstinent", "same", difference_in_means(ttr ~ z, d, blocks = levelSmoking))
figure("days_abstinent", "adjusted", lm_lin(ttr ~ z, ~ levelSmoking + age + yearsSmoking + priorAttempts + longestNoSmoke + gender + employment, d))
figure("days_abstinent", "other", lm_robust(ttr ~ z, d))

d <- transform(aggregate(y ~ subject + trt + base + age, trial("epilepsy"), sum), z = +(trt == "progabide"))
figure("seizures", "same", glm(y ~ z, poisson, d), robust)
figure("seizures", "adjusted", glm(y ~ z + log(base) + age, poisson, d), robust)
figure("seizures", "other", glm(y ~ z, poisson, d))

d <- transform(trial("job-search"), z = treat)
figure("depression", "same", lm_robust(depress2 ~ z, d))
figure("depression", "adjusted", lm_lin(depress2 ~ z, ~ depress1 + econ_hard + age + sex + educ + income, d))
figure("depression compliers", "adjusted", iv_robust(depress2 ~ comply + depress1 + econ_hard + age | z + depress1 + econ_hard + age, d), term("comply"))

d <- transform(trial("retinopathy"), z = trt)
figure("vision_loss", "same", coxph(Surv(futime, status) ~ z, d, ties = "breslow", cluster = id))
figure("vision_loss", "adjusted", coxph(Surv(futime, status) ~ z + risk + age, d, cluster = id))
figure("vision_loss", "other", coxph(Surv(futime, status) ~ z, d, cluster = id))
figure("vision_loss", "other", coxph(Surv(futime, status) ~ z + strata(id), d))

d <- transform(subset(trial("achievement-awards"), year == 2001), z = treated, y = Bagrut_status)
d$w <- weight(d$z, d$pair, d$school_id)
schools <- aggregate(y ~ school_id + pair + z, d, mean)
figure("matriculated", "same", lm_robust(y ~ z, d, weights = w, clusters = school_id))
figure("matriculated", "adjusted", lm_robust(y ~ z + lagscore + father_ed + mother_ed + siblings + sex + immigrant + school_type, d, weights = w, clusters = school_id))
figure("matriculated", "other", lm_robust(y ~ z, d, clusters = school_id))
figure("matriculated", "other", lm_robust(y ~ z, d, clusters = school_id, fixed_effects = ~pair))
figure("matriculated", "other", lm_robust(y ~ z, schools, weights = weight(z, pair)))

write.csv(figures, row.names = FALSE)
