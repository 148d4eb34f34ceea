# yaml-language-server: $schema=study.schema.json
study:
  title: Sample sizes for a made-up test with three readouts
  date: 2026-12-20
analysis:
  method: anchored
planning:
  # Synthetic: these chances describe no real test. To plan from a study's own results, give `data`
  # and `incidence`, and leave `truth` out.
  synthetic: true
  truth:
    states: [Control, Lung, Colon & Rectum, Pancreas, Other cancers]
    readouts: [Negative, Lung, Colon & Rectum, Pancreas]
    matrix:
      - [0.9975, 0.001, 0.001, 0.0005]
      - [0.34, 0.63, 0.02, 0.01]
      - [0.25, 0.02, 0.70, 0.03]
      - [0.20, 0.02, 0.03, 0.75]
      - [0.97, 0.01, 0.01, 0.01]
    case_mix: [0.3, 0.25, 0.15, 0.3]
    rates_per_100k: [160, 110, 35, 880]
  controls_per_case: [1, 10]
  questions:
    - {readout: Lung, width: 0.25}
    - {readout: Lung, lower: 0.3, power: 0.8}
    - {metric: intrinsic_accuracy, state: Pancreas, lower: 0.65, power: 0.9, controls: 1000}
    - {readout: Pancreas, lower: 0.5}  # above the true value, so out of reach
  enrolment:
    results: [20, 100]
    assurance: 0.9
output: ../outputs/planning
