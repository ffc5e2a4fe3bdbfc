//! The text of a first study for a file of patients, and of its priors.
//!
//! The model is the tumour-growth model reduced to a mixture cure model. In each group a share is cured, and the rest
//! have a lognormal time to recurrence, then another to death. Without recurrences in the file, the first time is that
//! to death from the cancer, and the second is fixed near 0. Lognormal hazards rise and then fall, as excess hazards
//! usually do.

use super::defaults::Spread;
use super::yaml::scalar;

pub struct Plan<'a> {
    pub groups: Vec<Group<'a>>,
    /// Those that vary within groups.
    pub features: Vec<(&'a str, Spread)>,
    /// Those that tell the groups apart, which have their own parameters for all but death after recurrence.
    pub group_features: Vec<&'a str>,
    pub has_recurrences: bool,
    /// Whether the life table can give life-years lost.
    pub has_whole_lives: bool,
    /// In years.
    pub last_time: f64,
}

pub struct Group<'a> {
    name: &'a str,
    /// Names its phase and its derived values, and needs no quotes in YAML or in an expression.
    key: String,
}

/// `by` holds the columns whose values are these names.
pub fn groups<'a>(by: &[String], names: impl Iterator<Item = &'a str>) -> Vec<Group<'a>> {
    let mut groups = Vec::<Group>::new();
    for name in names {
        let signs = [
            ("<=", " le"),
            ("≤", " le"),
            (">=", " ge"),
            ("≥", " ge"),
            ("<", " lt"),
            (">", " gt"),
            ("+", "plus"),
        ];
        let text = format!("{} {name}", by.join(" "));
        let text = signs.iter().fold(text, |text, (sign, word)| text.replace(sign, word));
        let words =
            text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut stem = words.collect::<Vec<_>>().join("_");
        // A single word could be one of the model's own, such as `distant`.
        let is_safe = stem.contains('_') && stem.starts_with(char::is_alphabetic);
        if !by.is_empty() && !is_safe {
            stem = format!("group_{stem}");
        }
        let (mut key, mut count) = (stem.clone(), 1);
        while groups.iter().any(|group| group.key == key) {
            count += 1;
            key = format!("{stem}_{count}");
        }
        groups.push(Group { name, key });
    }
    groups
}

impl Plan<'_> {
    fn for_groups(&self, line: impl Fn(&str, &str) -> String) -> String {
        self.groups.iter().map(|group| line(&scalar(group.name), &group.key) + "\n").collect()
    }

    /// `patients` is that key with its value, and `life_table` is only a value.
    pub fn study(&self, patients: &str, life_table: &str) -> String {
        let (course, families) = match self.has_recurrences {
            true => (
                "recur, and later die of the cancer",
                "growth: lognormal  # the time to recurrence; or weibull, loglogistic, gompertz\n  \
                 death: lognormal  # the time from recurrence to death",
            ),
            false => (
                "die of the cancer, unless other causes come first",
                "growth: lognormal  # the time to death from the cancer; or weibull, loglogistic, gompertz\n  \
                 death: lognormal  # the priors fix this further time near 0",
            ),
        };
        let phases = self.for_groups(|_, key| format!("    {key}: {{sites: [distant]}}"));
        let groups = self.for_groups(|name, key| format!("    {name}: {{enter: [{{phase: {key}}}]}}"));
        let years = self.last_time.min(5.0);
        let label = format!("{years:.2}");
        let label = label.trim_end_matches('0').trim_end_matches('.').replace('.', "_");
        let derived = self.for_groups(|name, key| {
            let lost = match self.has_whole_lives {
                true => format!("  life_years_lost.{key}: {{endpoint: life_years_lost, group: {name}}}\n"),
                false => String::new(),
            };
            format!(
                "  cured.{key}: {{endpoint: cured, group: {name}}}\n{lost}  \
                 net_survival_{label}y.{key}: {{endpoint: dss, group: {name}, time: {years}}}"
            )
        });
        format!(
            "# A first model, to edit. In each group a share is cured. The rest {course}.
model: tumour-growth
priors: priors.yaml
accept: {{max_deviance: auto}}

# The rows stay where they are. A run keeps only their hash and summaries.
{patients}
settings:
  {families}
  life_table: {life_table}
  phases:  # one for each group, so that each has its own cure share and pace
{phases}  groups:
{groups}
# Means over each group's patients. Cure and life-years lost reach past the follow-up, so they depend on the
# family of `growth`: try another, and see `oncocal compare`.
derived:
{derived}"
        )
    }

    pub fn priors(&self) -> String {
        const TIME: &str = "{normal: {mean: -0.5, sd: 1.5}}";
        const SHAPE: &str = "{lognormal: {median: 1, sigma: 0.5}}";
        let effect = |law: &str, name: &str, sd: f64| {
            format!("  {}: {{normal: {{mean: 0, sd: {sd}}}}}\n", scalar(&format!("{law}.feature.{name}")))
        };
        let event = if self.has_recurrences { "recurrence" } else { "death from the cancer" };
        let mut text = format!(
            "# Every number here is assumed. The priors are weak: replace them where you know more.
parameters:
  # `absent` is the share cured{}. Any share is as likely as another.
{}
  # The time to {event} among the rest: its median is exp(-value) years, and `shape` is the sd of its logarithm.
{}  growth.shape: {SHAPE}
",
            if self.features.is_empty() { "" } else { ", where every feature is at its centre or reference level" },
            self.for_groups(|_, key| format!("  start.{key}: {{dirichlet: {{absent: 1, dormant: 1}}}}")),
            self.for_groups(|_, key| format!("  growth.phase.{key}: {TIME}")),
        );
        if self.has_recurrences {
            text += "\n  # Likewise the time from recurrence to death.\n";
            text += &format!("  death.constant: {TIME}\n  death.shape: {SHAPE}\n");
            text.extend(self.group_features.iter().map(|name| effect("death", name, 1.0)));
        }
        if !self.features.is_empty() {
            text += "\n  # Effects of one unit of each feature, scaled to its spread. Larger is worse: `start` adds to the\n  \
                     # log odds of not being cured, and the others shorten their times by a factor of exp(-value).\n";
        }
        let laws = [("start", 2.0), ("growth", 1.0), ("death", 1.0)];
        for (name, spread) in &self.features {
            let laws = &laws[..if self.has_recurrences { 3 } else { 2 }];
            text.extend(laws.iter().map(|&(law, size)| effect(law, name, spread.coefficient(size))));
        }
        text += "\n  # These rows can't tell the later steps from the first, so those are fixed to take almost no time.\n";
        text.extend(
            ["small", "medium", "large", "symptomatic"].map(|step| format!("  growth.step.{step}: 9\n")),
        );
        if !self.has_recurrences {
            text += "  death.constant: 9\n  death.shape: 1\n";
        }
        text
    }
}
