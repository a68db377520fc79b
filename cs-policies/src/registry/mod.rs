//! The policies that a name can select, and the syntax of those names.

use std::fmt;
use std::sync::Arc;

mod about;
mod caveat;
mod parameter;
mod spec;
mod spelling;
mod values;

pub use about::About;
pub(crate) use about::Departure;
pub(crate) use caveat::Given;
pub use caveat::Surroundings;
pub use parameter::Parameter;
use spec::Chosen;
pub use spec::{PolicySpec, Setup};
use spelling::{normalise, resembles, without_namespace};

use crate::{Eviction, Placement};

/// Names arrive in management commands too, so their length is bounded.
const MAX_SPEC_BYTES: usize = 4096;

type Build<P> = dyn Fn(&Setup<'_>) -> Box<P> + Send + Sync;

struct Registered<P: ?Sized> {
    about: About,
    build: Box<Build<P>>,
}

/// Why a text does not name a policy. The message says what is allowed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct PolicyError(String);

/// The policies that a name can select.
#[derive(Clone)]
pub struct Registry {
    evictions: Vec<Arc<Registered<dyn Eviction>>>,
    placements: Vec<Arc<Registered<dyn Placement>>>,
}

impl Registry {
    pub(crate) fn empty() -> Self {
        Self { evictions: Vec::new(), placements: Vec::new() }
    }

    /// Adds an eviction policy, in place of any that has its name.
    ///
    /// # Panics
    /// If a name in `about` could not be typed: names are letters, digits, `-` and `_`.
    pub fn add_eviction<P: Eviction + 'static>(
        &mut self,
        about: About,
        build: impl Fn(&Setup<'_>) -> P + Send + Sync + 'static,
    ) -> &mut Self {
        add(&mut self.evictions, about, Box::new(move |setup| Box::new(build(setup))));
        self
    }

    /// Adds a placement policy, as [`add_eviction`](Self::add_eviction) does.
    pub fn add_placement<P: Placement + 'static>(
        &mut self,
        about: About,
        build: impl Fn(&Setup<'_>) -> P + Send + Sync + 'static,
    ) -> &mut Self {
        add(&mut self.placements, about, Box::new(move |setup| Box::new(build(setup))));
        self
    }

    /// The eviction policies, in the order they were added.
    pub fn evictions(&self) -> impl Iterator<Item = &About> {
        self.evictions.iter().map(|policy| &policy.about)
    }

    /// The placement policies, in the order they were added.
    pub fn placements(&self) -> impl Iterator<Item = &About> {
        self.placements.iter().map(|policy| &policy.about)
    }

    /// Reads `EVICTION[:name=value]...[+PLACEMENT[:name=value]...]`.
    pub fn parse(&self, text: &str) -> Result<PolicySpec, PolicyError> {
        if text.len() > MAX_SPEC_BYTES {
            return Err(PolicyError(format!("a policy takes at most {MAX_SPEC_BYTES} bytes")));
        }
        if text.contains(',') {
            return Err(PolicyError(format!(
                "{text:?} has a comma, but one policy is expected; \
                 parameters follow colons, as in a2lfu:alpha=0.4:rho=0.2"
            )));
        }
        let mut halves = without_namespace(text).split('+');
        let (eviction, placement) = (halves.next().unwrap_or_default(), halves.next());
        if halves.next().is_some() {
            return Err(PolicyError(format!("{text:?} names more than one placement")));
        }
        let eviction = self.choose(self.find_eviction(eviction)?, eviction)?;
        let placement = placement.unwrap_or(eviction.policy.about.placement);
        let placement = self.choose(self.find_placement(placement)?, placement)?;
        Ok(PolicySpec::new(text, eviction, placement))
    }

    /// As [`parse`](Self::parse), for a policy that is to run on traffic as it comes.
    pub fn parse_live(&self, text: &str) -> Result<PolicySpec, PolicyError> {
        let cause = "it must know the future, so only `pitstop replay` can run it";
        let policy = Some(self.parse(text)?).filter(|policy| !policy.needs_future());
        policy.ok_or_else(|| PolicyError(format!("{text}: {cause}")))
    }

    /// Reads one of the policies that a parameter of `owner` lists. They cannot nest.
    fn parse_listed(&self, owner: &str, typed: &str) -> Result<PolicySpec, PolicyError> {
        let text = typed.replace('@', ":");
        let policy = self.find_eviction(&text)?;
        let About { name, parameters, needs_future, .. } = &policy.about;
        if *needs_future {
            return Err(PolicyError(format!("{owner} cannot run {name}, which needs the future")));
        }
        if parameters.iter().any(Parameter::lists_policies) {
            return Err(PolicyError(format!("{owner} cannot run {name}, which runs others")));
        }
        let everywhere = self.choose(self.find_placement("lce")?, "lce")?;
        Ok(PolicySpec::new(typed, self.choose(policy, &text)?, everywhere))
    }

    fn find_eviction(&self, text: &str) -> Result<Arc<Registered<dyn Eviction>>, PolicyError> {
        let name = name_in(text);
        find(&self.evictions, name).ok_or_else(|| {
            let problem = match find(&self.placements, name) {
                Some(_) => format!("{name:?} is a placement, which follows a policy: lru+{name}"),
                None => format!("unknown policy {name:?}"),
            };
            PolicyError(format!("{problem}; the policies are {}", names(self.evictions())))
        })
    }

    fn find_placement(&self, text: &str) -> Result<Arc<Registered<dyn Placement>>, PolicyError> {
        let name = name_in(text);
        find(&self.placements, name).ok_or_else(|| {
            let known = names(self.placements());
            PolicyError(format!("unknown placement {name:?}; the placements are {known}"))
        })
    }

    /// Gives each parameter of `policy` its value in `text`, or its default.
    fn choose<P: ?Sized>(
        &self,
        policy: Arc<Registered<P>>,
        text: &str,
    ) -> Result<Chosen<P>, PolicyError> {
        let About { name: owner, parameters, .. } = &policy.about;
        let mut given = vec![None; parameters.len()];
        for setting in text.split(':').skip(1) {
            let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
            let known = parameters.iter().position(|p| normalise(p.name()) == normalise(name));
            let Some(position) = known else {
                return Err(unknown_parameter(&policy.about, name.trim()));
            };
            if given[position].replace(value.trim()).is_some() {
                let name = parameters[position].name();
                return Err(PolicyError(format!("{name} of {owner} is given twice")));
            }
        }
        let values = (parameters.iter().zip(given))
            .map(|(p, text)| p.parse(owner, text.unwrap_or(p.default_value()), self))
            .collect::<Result<_, _>>()?;
        Ok(Chosen { policy, values })
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.evictions().chain(self.placements()).map(|a| a.name)).finish()
    }
}

fn add<P: ?Sized>(policies: &mut Vec<Arc<Registered<P>>>, about: About, build: Box<Build<P>>) {
    for name in about.parameters.iter().map(Parameter::name).chain([about.name]) {
        let typable = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
        assert!(typable && !name.is_empty(), "{name:?} must be letters, digits, '-' and '_'");
    }
    policies.retain(|policy| normalise(policy.about.name) != normalise(about.name));
    policies.push(Arc::new(Registered { about, build }));
}

fn find<P: ?Sized>(policies: &[Arc<Registered<P>>], name: &str) -> Option<Arc<Registered<P>>> {
    let exact = policies.iter().find(|policy| normalise(policy.about.name) == normalise(name));
    exact.or_else(|| policies.iter().find(|policy| resembles(name, policy.about.name))).cloned()
}

fn unknown_parameter(about: &About, name: &str) -> PolicyError {
    let known: Vec<_> = about.parameters.iter().map(Parameter::name).collect();
    let allowed = match known.as_slice() {
        [] => "it takes none".to_owned(),
        known => format!("it takes {}", known.join(", ")),
    };
    PolicyError(format!("unknown parameter {name:?} of {}; {allowed}", about.name))
}

fn name_in(text: &str) -> &str {
    text.split(':').next().unwrap_or_default().trim()
}

fn names<'a>(policies: impl Iterator<Item = &'a About>) -> String {
    policies.map(|about| about.name).collect::<Vec<_>>().join(", ")
}
