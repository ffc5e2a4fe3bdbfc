# yaml-language-server: $schema=../schemas/priors.json
# All made up. The reference patient is 65, has stage I, and was diagnosed in the earlier period. For every coefficient,
# larger is worse.
parameters:
  # The share cured, and terms that add to the log odds of not being cured.
  start.primary: {dirichlet: {absent: 2, dormant: 2}}
  start.feature.stage.II: {normal: {mean: 0, sd: 2}}
  start.feature.stage.III: {normal: {mean: 0, sd: 2}}
  start.feature.decade: {normal: {mean: 0, sd: 0.5}}
  start.treatment.later: {normal: {mean: 0, sd: 1}}

  # How soon the others recur: a Weibull time in years, taken to be the same at every stage, age and period.
  growth.shape: {lognormal: {median: 1, sigma: 0.3}}
  growth.constant: {normal: {mean: -1, sd: 1}}

  # Deaths alone can't divide the time to death among these steps, so they are assumed. Death follows a recurrence after
  # six months on average.
  growth.step.small: 4
  growth.step.medium: 4
  growth.step.large: 4
  growth.step.symptomatic: 4
  status: {shares: {M1: 1}}
  death.shape: 1
  death.constant: 0.7
