//! A policy name that has been parsed and checked, and can build its policy objects.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::Registered;
use super::about::{About, Departure};
use super::caveat::{Given, Surroundings};
use super::parameter::{Kind, Parameter};
use super::spelling::escape;
use crate::{Capacity, Eviction, Placement};

#[derive(Clone, Debug)]
pub(super) enum Value {
    Number(f64),
    Integer(u64),
    Signed(i64),
    Flag(bool),
    Choice(&'static str),
    Text(String),
    Policies(Vec<PolicySpec>),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Integer(number) => number.fmt(f),
            Self::Signed(number) => number.fmt(f),
            Self::Flag(flag) => flag.fmt(f),
            Self::Text(text) => escape(text).fmt(f),
            Self::Choice(word) => word.fmt(f),
            Self::Policies(specs) => {
                let listed: Vec<_> = specs.iter().map(PolicySpec::listed).collect();
                listed.join("/").fmt(f)
            }
        }
    }
}

/// A registered policy, with a value for each of its parameters.
pub(super) struct Chosen<P: ?Sized> {
    pub(super) policy: Arc<Registered<P>>,
    pub(super) values: Vec<Value>,
}

impl<P: ?Sized> Chosen<P> {
    fn build(&self, capacity: Capacity, seed: u64) -> Box<P> {
        let about = &self.policy.about;
        (self.policy.build)(&Setup { capacity, seed, about, values: &self.values })
    }

    fn given(&self) -> Given<'_> {
        let values = self.values.iter().map(Value::to_string);
        Given(self.policy.about.parameters.iter().zip(values).collect())
    }

    fn caveats(&self, surroundings: &Surroundings) -> Vec<String> {
        let caveats = self.policy.about.caveats.iter();
        caveats.filter_map(|caveat| caveat(&self.given(), surroundings)).collect()
    }

    fn spell(&self, separator: char) -> String {
        let About { name, parameters, .. } = &self.policy.about;
        parameters.iter().zip(&self.values).fold((*name).to_owned(), |text, (parameter, value)| {
            format!("{text}{separator}{}={value}", parameter.name())
        })
    }
}

/// An eviction policy and a placement, with their parameters. Two are equal when their
/// [canonical](Self::canonical) forms are; one displays as it was typed.
#[derive(Clone)]
pub struct PolicySpec(Arc<Parts>);

struct Parts {
    typed: String,
    eviction: Chosen<dyn Eviction>,
    placement: Chosen<dyn Placement>,
}

impl PolicySpec {
    pub(super) fn new(
        typed: &str,
        eviction: Chosen<dyn Eviction>,
        placement: Chosen<dyn Placement>,
    ) -> Self {
        Self(Arc::new(Parts { typed: typed.trim().to_owned(), eviction, placement }))
    }

    /// The text that it was parsed from, without surrounding space.
    pub fn as_typed(&self) -> &str {
        &self.0.typed
    }

    /// A text that parses to the same policy, with the placement and every parameter spelled out.
    pub fn canonical(&self) -> String {
        format!("{}+{}", self.0.eviction.spell(':'), self.0.placement.spell(':'))
    }

    /// Whether it must know each name's next request, which only replay does.
    pub fn needs_future(&self) -> bool {
        self.0.eviction.policy.about.needs_future || self.0.placement.policy.about.needs_future
    }

    pub(crate) fn has_parameter(&self, name: &str) -> bool {
        self.0.eviction.policy.about.parameters.iter().any(|parameter| parameter.name() == name)
    }

    /// The same, with another value for its eviction policy's choice `name`, if it has that.
    pub(crate) fn with_choice(&self, name: &str, word: &'static str) -> Self {
        self.with(name, |parameter, value| match parameter.kind {
            Kind::Choice(words) if words.contains(&word) => Value::Choice(word),
            _ => value.clone(),
        })
    }

    /// As [`with_choice`](Self::with_choice), for a whole number. It stays within its range.
    pub(crate) fn with_integer(&self, name: &str, change: impl Fn(u64) -> u64) -> Self {
        self.with(name, |parameter, value| match (&parameter.kind, value) {
            (Kind::Integer(range), &Value::Integer(number)) => {
                Value::Integer(change(number).max(*range.start()).min(*range.end()))
            }
            _ => value.clone(),
        })
    }

    fn with(&self, name: &str, change: impl Fn(&Parameter, &Value) -> Value) -> Self {
        let Parts { typed, eviction, placement } = &*self.0;
        let each = eviction.policy.about.parameters.iter().zip(&eviction.values);
        let values =
            each.map(|(it, old)| if it.name() == name { change(it, old) } else { old.clone() });
        Self::new(
            typed,
            Chosen { policy: eviction.policy.clone(), values: values.collect() },
            Chosen { policy: placement.policy.clone(), values: placement.values.clone() },
        )
    }

    /// How it is spelled inside another policy's parameter.
    pub(super) fn listed(&self) -> String {
        self.0.eviction.spell('@').replace('/', "%2F")
    }

    /// Its eviction and its placement, and the policies that those run.
    fn abouts(&self) -> Vec<&About> {
        let Parts { eviction, placement, .. } = &*self.0;
        let listed =
            eviction.values.iter().chain(&placement.values).flat_map(|value| match value {
                Value::Policies(specs) => &specs[..],
                _ => &[],
            });
        let own = [&eviction.policy.about, &placement.policy.about];
        own.into_iter().chain(listed.flat_map(Self::abouts)).collect()
    }

    /// Whether any part of it reads names.
    pub fn needs_names(&self) -> bool {
        self.abouts().iter().any(|about| about.needs_names)
    }

    /// The digest of each part of it that was loaded at run time, by that part's name.
    pub fn digests(&self) -> BTreeMap<&'static str, &'static str> {
        self.abouts().iter().filter_map(|about| Some((about.name, about.digest?))).collect()
    }

    /// Does `work`, which may call the policy many times, in the way that is fastest for it.
    pub fn in_scope<T>(&self, work: impl FnOnce() -> T) -> T {
        let Some(scope) = self.abouts().iter().find_map(|about| about.scope) else { return work() };
        let (mut work, mut result) = (Some(work), None);
        scope(&mut || result = work.take().map(|work| work()));
        result.expect("a scope does its work once")
    }

    fn departure(&self) -> Option<Departure> {
        let eviction = &self.0.eviction;
        eviction
            .policy
            .about
            .departure
            .filter(|it| eviction.given().value(it.parameter) == it.value)
    }

    /// `name`, marked if readers could take the policy's figures for those of its paper.
    pub fn label(&self, name: &str) -> String {
        self.departure().map_or_else(|| name.to_owned(), |it| format!("{name} ({})", it.label))
    }

    /// What the mark in its [`label`](Self::label) means.
    pub fn note(&self) -> Option<&'static str> {
        self.departure().map(|departure| departure.note)
    }

    /// A sentence for each of its settings that cannot take effect in `surroundings`.
    pub fn caveats(&self, surroundings: &Surroundings) -> Vec<String> {
        let mut causes = self.0.eviction.caveats(surroundings);
        // A placement that comes with the eviction policy is no setting of the user's.
        if !self.has_own_placement() {
            causes.extend(self.0.placement.caveats(surroundings));
        }
        causes.into_iter().map(|cause| format!("{self}: {cause}.")).collect()
    }

    pub(crate) fn has_own_placement(&self) -> bool {
        self.0.eviction.policy.about.placement == self.0.placement.policy.about.name
    }

    pub(crate) fn build_eviction(&self, capacity: Capacity, seed: u64) -> Box<dyn Eviction> {
        self.0.eviction.build(capacity, seed)
    }

    /// The seed is changed so that the two policies never draw the same random numbers.
    pub(crate) fn build_placement(&self, capacity: Capacity, seed: u64) -> Box<dyn Placement> {
        self.0.placement.build(capacity, !seed)
    }
}

impl PartialEq for PolicySpec {
    fn eq(&self, other: &Self) -> bool {
        self.canonical() == other.canonical()
    }
}

impl Eq for PolicySpec {}

impl fmt::Debug for PolicySpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PolicySpec").field(&self.canonical()).finish()
    }
}

impl fmt::Display for PolicySpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_typed())
    }
}

/// What a policy is built from. Values have been checked against their ranges.
///
/// # Panics
/// Each getter panics unless the policy registered a parameter of that name and kind.
#[derive(Debug)]
pub struct Setup<'a> {
    /// Fixed for the policy object's life: a store that is resized builds a new one.
    pub capacity: Capacity,
    /// The only source of randomness that a policy may use.
    pub seed: u64,
    about: &'a About,
    values: &'a [Value],
}

impl Setup<'_> {
    fn value(&self, name: &str) -> Option<&Value> {
        self.values.get(self.about.parameters.iter().position(|p| p.name() == name)?)
    }

    fn missing(&self, kind: &str, name: &str) -> ! {
        panic!("{} registered no {kind} parameter named {name:?}", self.about.name)
    }

    pub fn number(&self, name: &str) -> f64 {
        let Some(&Value::Number(number)) = self.value(name) else { self.missing("number", name) };
        number
    }

    pub fn integer(&self, name: &str) -> u64 {
        let Some(&Value::Integer(whole)) = self.value(name) else { self.missing("integer", name) };
        whole
    }

    pub fn signed(&self, name: &str) -> i64 {
        let Some(&Value::Signed(whole)) = self.value(name) else { self.missing("signed", name) };
        whole
    }

    pub fn text(&self, name: &str) -> &str {
        let Some(Value::Text(text)) = self.value(name) else { self.missing("text", name) };
        text
    }

    pub fn flag(&self, name: &str) -> bool {
        let Some(&Value::Flag(flag)) = self.value(name) else { self.missing("flag", name) };
        flag
    }

    pub fn choice(&self, name: &str) -> &'static str {
        let Some(&Value::Choice(word)) = self.value(name) else { self.missing("choice", name) };
        word
    }

    pub fn policies(&self, name: &str) -> &[PolicySpec] {
        let Some(Value::Policies(specs)) = self.value(name) else { self.missing("policies", name) };
        specs
    }
}
