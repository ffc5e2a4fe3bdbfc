# yaml-language-server: $schema=../../schemas/decision.json
# Follow-up after surgery for stage III melanoma, with and without imaging and adjuvant interferon.
# Tumour growth and the effect of interferon are calibrated. Every cost and utility, the accuracy of the scan
# and the effect of resection are ASSUMED, and the result is not clinical advice. See docs/examples/melanoma.md.
solver: strategies

# All assumed. Costs are in no particular currency, and disutilities are in QALYs.
parameters:
  exam_cost: {lognormal: {median: 120, sigma: 0.2}}
  scan_cost: {lognormal: {median: 600, sigma: 0.2}}
  # The chance that a scan finds a tumour of each size.
  scan_finds_micro: {beta: {alpha: 4, beta: 16}}
  scan_finds_small: {beta: {alpha: 14, beta: 6}}
  scan_finds_larger: {beta: {alpha: 38, beta: 2}}
  scan_false_positive: {beta: {alpha: 5, beta: 95}}
  false_alarm_cost: {lognormal: {median: 1500, sigma: 0.3}}
  false_alarm_disutility: {lognormal: {median: 0.005, sigma: 0.4}}
  interferon_cost: {lognormal: {median: 40000, sigma: 0.2}}
  interferon_disutility: {lognormal: {median: 0.2, sigma: 0.3}}
  surgery_cost: {lognormal: {median: 12000, sigma: 0.25}}
  # The log hazard ratio of cancer death once an early distant tumour is resected.
  death.treatment.resection: {normal: {mean: -0.7, sd: 0.3}}
  distant_annual_cost: {lognormal: {median: 30000, sigma: 0.3}}
  clear_utility: {beta: {alpha: 85, beta: 15}}
  # Against `clear_utility`.
  regional_utility_ratio: {beta: {alpha: 45, beta: 5}}
  distant_utility_ratio: {beta: {alpha: 28, beta: 12}}

# What if one input were known to have another value?
sensitivity:
  vary: {exam_cost: [0, 300], interferon_cost: [0, 60000], distant_annual_cost: [15000, 55000]}
  # Few, to keep the example quick. More shrink the Monte Carlo error of the switch point.
  sets: 50
scenarios:
  cheap_interferon: {interferon_cost: 5000}
  cheap_scans: {scan_cost: 100, false_alarm_cost: 500}

# The number of patients whom the choice affects, and both studies with their costs, are all assumed.
population: 50000
research:
  # Another trial of interferon. A size is the number in each arm, and `each` pays for one patient in both.
  interferon_trial:
    sizes: [100, 300, 1000, 3000, 10000]
    observe:
      - {endpoint: os, group: stage III, times: [2, 5]}
      - {endpoint: os, group: stage III interferon, times: [2, 5]}
    cost: {fixed: 1000000, each: 4000}
  # One more year of a registry's follow-up, for patients who are alive at five years.
  registry_year:
    sizes: [100, 300, 1000, 3000, 10000]
    observe: [{endpoint: os, group: stage III, given: 5, times: [6]}]
    cost: {fixed: 50000, each: 20}

inputs:
  group: stage III
  thresholds: [50000, 20000, 100000]
  reference: exams

  settings:
    discount: {costs: 0.03, effects: 0.03}
    tests:
      exam: {cost: exam_cost}
      scan:
        regional: &scan [0, scan_finds_micro, scan_finds_small, scan_finds_larger, scan_finds_larger]
        distant: *scan
        cost: scan_cost
        false_positive: scan_false_positive
        false_positive_cost: false_alarm_cost
        false_positive_disutility: false_alarm_disutility
    phases:
      III: {utility: clear_utility}
      regional: {utility: clear_utility * regional_utility_ratio, cost: surgery_cost}
      distant: {utility: clear_utility * distant_utility_ratio, annual_cost: distant_annual_cost}
    treatments:
      interferon: {cost: interferon_cost, disutility: interferon_disutility}
      resection: {cost: surgery_cost}
    # Lead time is preserved, so this rule is the only way in which a visit can lengthen life. An exam never finds
    # distant tumours this early, so exams gain nothing, and without scans survival stays as calibrated.
    treatment_rules:
      - {phase: distant, when: {size: [micro, small]}, treatment: resection}
      - {phase: distant, treatment: none}
    # Patients follow `routine`, after surgery and after a regional recurrence, in place of the trials' visits.
    groups:
      stage III: {enter: [{phase: III}]}

  strategies:
    no_visits:
      schedules: &no_visits {routine: []}
    exams: {}
    scans:
      schedules: &scans
        routine:
          - {weeks: [26, 52, 78, 104, 130, 156, 182, 208, 234, 260], tests: [exam]}
          - {weeks: [26, 52, 78, 104, 130, 156], tests: [scan]}
    interferon_no_visits:
      groups: &interferon
        stage III: {enter: [{phase: III, treatment: interferon}]}
      schedules: *no_visits
    interferon_exams:
      groups: *interferon
    interferon_scans:
      groups: *interferon
      schedules: *scans

  # When are two scans best added to the exams?
  search:
    strategy: interferon_exams
    schedule: routine
    keep_visits: true
    tests: [scan]
    visits: 2
    weeks: {from: 13, to: 104, every: 13}
