# yaml-language-server: $schema=../schemas/study.json
# Cure and life-years lost in two periods, from a registry's export with no cause of death. The patients and the life
# table are made up. See docs/guide/yearly-refit.md.
model: tumour-growth
priors: ../priors/registry.yaml
accept: {max_deviance: auto}

# One export, read once for each period of diagnosis.
patients:
  - &export
    file: ../targets/registry-export.csv
    where: diagnosed<2015-01-01
    group: earlier
    from_date: diagnosed
    death: {to_date: last_contact, event: status, values: Dead}
    age: age
    sex: sex
    features:
      - {column: stage, reference: I}
      - {column: age, name: decade, centre: 65, scale: 10}
    times: [1, 2, 3, 5, 7, 10]
  - <<: *export
    where: diagnosed>=2015-01-01
    group: later

settings:
  growth: weibull
  death: weibull
  lead_time: preserved
  life_table: ../targets/registry-life-table.csv
  # Stands for all that changed between the periods.
  treatments: {later: {}}
  phases:
    primary: {sites: [distant]}

  groups:
    earlier: {enter: [{phase: primary}]}
    later: {enter: [{phase: primary, treatment: later}]}
    # The same people under each period's care. They are predicted, and not fitted.
    earlier standardised: {enter: [{phase: primary}], people: ../targets/registry-standard.csv}
    later standardised: {enter: [{phase: primary, treatment: later}], people: ../targets/registry-standard.csv}

derived:
  cured_earlier: {endpoint: cured, group: earlier standardised}
  cured_later: {endpoint: cured, group: later standardised}
  cured_change: cured_later - cured_earlier
  years_lost_earlier: {endpoint: life_years_lost, group: earlier standardised}
  years_lost_later: {endpoint: life_years_lost, group: later standardised}
  years_lost_change: years_lost_later - years_lost_earlier
