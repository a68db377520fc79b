//! What a policy says about itself, for parsing, help and docs.

use super::Parameter;
use super::caveat::Caveat;

/// A choice that makes a policy more Pitstop's work than its paper's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Departure {
    pub(crate) parameter: &'static str,
    pub(crate) value: &'static str,
    /// Follows the policy's name wherever a figure is shown.
    pub(crate) label: &'static str,
    pub(crate) note: &'static str,
}

/// Does the work that it is given, once.
pub(super) type Scope = fn(&mut dyn FnMut());

/// A policy's name, summary, source and parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct About {
    /// Lower-case letters, digits and hyphens.
    pub name: &'static str,
    /// One line that says what it does.
    pub summary: &'static str,
    /// The paper or program that it comes from.
    pub source: Option<&'static str>,
    pub parameters: Vec<Parameter>,
    /// The placement that this eviction policy has when none is named.
    pub placement: &'static str,
    /// Whether it reads [`Request::next_use`](crate::Request::next_use), which only replay knows.
    pub needs_future: bool,
    /// Whether it reads names, which a store otherwise saves the work of spelling.
    pub needs_names: bool,
    /// Of its code, if that is loaded at run time. Results record it.
    pub digest: Option<&'static str>,
    pub(super) scope: Option<Scope>,
    pub(super) caveats: Vec<Caveat>,
    pub(super) departure: Option<Departure>,
}

impl About {
    /// A policy with no source and no parameters.
    pub fn new(name: &'static str, summary: &'static str) -> Self {
        Self {
            name,
            summary,
            source: None,
            parameters: Vec::new(),
            placement: "lce",
            needs_future: false,
            needs_names: false,
            digest: None,
            scope: None,
            caveats: Vec::new(),
            departure: None,
        }
    }

    /// Names the paper or program that it comes from.
    pub fn source(self, source: &'static str) -> Self {
        Self { source: Some(source), ..self }
    }

    /// Adds a parameter.
    pub fn parameter(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Pairs an eviction policy with a placement other than `lce`.
    pub fn placement(self, placement: &'static str) -> Self {
        Self { placement, ..self }
    }

    /// Marks it as usable in replay alone.
    pub fn needs_future(self) -> Self {
        Self { needs_future: true, ..self }
    }

    /// Gives it [`Candidate::name`](crate::Candidate::name) and
    /// [`on_name`](crate::Eviction::on_name).
    pub fn needs_names(self) -> Self {
        Self { needs_names: true, ..self }
    }

    /// Marks it as code that an interpreter runs. Many of its calls in a row are made inside one
    /// call of `scope`, which can so take the interpreter's lock once for all of them.
    pub fn interpreted(self, digest: &'static str, scope: fn(&mut dyn FnMut())) -> Self {
        Self { digest: Some(digest), scope: Some(scope), ..self }
    }

    pub(crate) fn caveat(mut self, caveat: Caveat) -> Self {
        self.caveats.push(caveat);
        self
    }

    pub(crate) fn departure(self, departure: Departure) -> Self {
        Self { departure: Some(departure), ..self }
    }
}
