//! Lognormal rows against the textbook distribution.

use statrs::distribution::{Continuous, LogNormal};

use super::Curves;
use super::design::TargetsDesign;
use super::tests::{assert_close, read, read_as};
use crate::math::random::stream;
use crate::math::stats::{Z_95, mean, variance};
use crate::study::Likelihood;
use crate::study::likelihood::Truth;

fn table(cells: &str) -> String {
    format!("endpoint,likelihood,value,se,lower,upper,tolerance;ratio,lognormal,{cells}")
}

fn sigma() -> f64 {
    (0.8_f64 / 0.45).ln() / (2.0 * Z_95)
}

#[test]
fn a_lognormal_row_has_the_lognormal_density() {
    for (cells, sigma) in [
        ("0.6,,0.45,0.8,", sigma()),
        ("0.6,0.3,0.45,0.8,", sigma()),
        ("0.6,0.12,,,", 0.2),
        ("0.6,0.18,,,0.24", 0.5),
    ] {
        let targets = read(&table(cells));
        for predicted in [0.3_f64, 0.6, 1.4] {
            let z = (predicted / 0.6).ln() / sigma;
            let density = LogNormal::new(predicted.ln(), sigma).unwrap().ln_pdf(0.6);
            assert_close(targets.log_likelihood(&[predicted]), density);
            assert_close(targets.max_deviance(&[predicted]), z * z);
            assert_close(targets.residuals(&[predicted])[0], z);
            assert_close(targets.offsets(&[predicted], 4.0)[0], z / 2.0);
        }
    }
    let (lower, upper) = read(&table("0.6,0.12,,,")).rows()[0].interval().unwrap();
    assert_close(lower, 0.6 * (-0.2 * Z_95).exp());
    assert_close(upper, 0.6 * (0.2 * Z_95).exp());
}

#[test]
fn a_lognormal_row_rules_out_predictions_that_are_not_positive() {
    let targets = read(&table("0.6,,0.45,0.8,"));
    for predicted in [0.0, -1.0] {
        assert_eq!(targets.log_likelihood(&[predicted]), f64::NEG_INFINITY);
        assert_eq!(targets.max_implausibility(&[predicted], 4.0), f64::INFINITY);
        assert_eq!(targets.replicate(0, &[predicted], &mut stream(1, "test", &[])), None);
    }
    assert!(targets.log_likelihood(&[f64::NAN]).is_nan());
}

#[test]
fn new_lognormal_observations_are_normal_on_the_log_scale() {
    let (targets, mut stream) = (read(&table("0.6,,0.45,0.8,")), stream(1, "test", &[]));
    let replicated: Vec<_> =
        (0..4000).map(|_| targets.replicate(0, &[2.0], &mut stream).unwrap().ln()).collect();
    let design = TargetsDesign::of(&targets).unwrap();
    let simulate = |_| {
        let simulated = design.simulate_targets(Truth::Expected(&[2.0]), &mut stream).unwrap().unwrap();
        simulated.rows()[0].observed().unwrap().ln()
    };
    let simulated: Vec<_> = (0..4000).map(simulate).collect();
    for logs in [replicated, simulated] {
        assert!((mean(&logs) - 2.0_f64.ln()).abs() < 0.01);
        assert!((variance(&logs).sqrt() / sigma() - 1.0).abs() < 0.05);
    }
}

#[test]
fn bad_lognormal_rows_are_refused_and_doubtful_ones_get_a_warning() {
    for (cells, expected) in [
        ("-0.5,0.1,,,", "`value` is -0.5"),
        ("0.6,,0,0.8,", "`lower` is 0"),
        ("0.6,,,,", "needs `lower` below `upper`"),
        ("0.6,,0.6,0.6,", "needs `lower` below `upper`"),
        ("0.9,,0.45,0.8,", "outside its interval"),
        (",,0.45,0.8,", "needs its estimate"),
    ] {
        let error = read_as(Curves::Conditional, &table(cells)).err().expect(cells).to_string();
        assert!(error.contains("t.csv, line 2") && error.contains(expected), "{error}");
    }
    assert!(read(&table("0.6,,0.45,0.8,")).warnings().is_empty());
    assert!(read(&table("0.6,,0.1,1.1,")).warnings()[0].contains("far from symmetric"));
    assert!(read(&table("0.6,0.1,,,")).warnings()[0].contains("not of its logarithm"));
}
