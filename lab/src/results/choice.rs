//! Which policies and measures are shown. The runs themselves all stay.

use super::measure::{self, BYTE_HIT_RATIO, Measure};
use super::{Results, Row, besides};
use crate::error::{Error, Result};

/// An empty list chooses all policies, or the usual measures.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Choice {
    policies: Vec<String>,
    measures: Vec<&'static str>,
}

impl Results {
    /// Limits the summary, the answer, tables, the report and what is printed to these policies,
    /// as typed in the experiment, and these measures. An empty list sets no limit.
    /// [`save`](Self::save) still stores every run whole.
    pub fn choose(&mut self, policies: &[String], measures: &[String]) -> Result<()> {
        let has = |measure: &&Measure| self.results.iter().any(|row| measure.of(row).is_some());
        let known: Vec<_> = measure::ALL.iter().filter(has).map(|measure| measure.key).collect();
        let policies = among(&self.policies(), policies, "policy")?;
        let policies = policies.into_iter().map(str::to_owned).collect();
        self.choice = Choice { policies, measures: among(&known, measures, "measure")? };
        Ok(())
    }

    /// The runs of the chosen policies.
    pub fn chosen_runs(&self) -> impl Iterator<Item = &Row> + Clone {
        self.results.iter().filter(|row| self.is_chosen(&row.policy))
    }

    pub(crate) fn is_chosen(&self, policy: &str) -> bool {
        self.choice.policies.is_empty() || self.choice.policies.iter().any(|it| it == policy)
    }

    /// `None` unless the user chose some.
    pub(crate) fn chosen_measures(&self) -> Option<Vec<&'static Measure>> {
        let measures = self.choice.measures.iter().filter_map(|key| measure::named(key));
        (!self.choice.measures.is_empty()).then(|| measures.collect())
    }

    /// Whether `measure` is worth a place that nobody asked for.
    pub(crate) fn is_telling(&self, measure: &Measure) -> bool {
        if measure.is_of_loss() {
            let mut trusted = self.chosen_runs().filter(|row| row.flags.is_empty());
            return trusted.any(|row| measure.of(row) > Some(0.0));
        }
        measure.key != BYTE_HIT_RATIO.key || self.sizes_differ()
    }

    /// A winner among a few must not pass for the winner of all.
    pub(crate) fn not_chosen(&self) -> Option<String> {
        let (chosen, all) = (self.choice.policies.len(), self.policies().len());
        (1..all)
            .contains(&chosen)
            .then(|| format!("This covers only {chosen} of the {all} policies that were run."))
    }
}

fn among<'a>(known: &[&'a str], names: &[String], noun: &str) -> Result<Vec<&'a str>> {
    let find = |name: &String| {
        let found = known.iter().copied().find(|it| it.eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| {
            let known = known.join(", ");
            Error::new(anyhow::anyhow!("these results have no {noun} {name:?}; they have {known}"))
        })
    };
    Ok(besides([], names.iter().map(find).collect::<Result<Vec<_>>>()?.into_iter()))
}
