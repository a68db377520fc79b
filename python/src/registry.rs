//! Puts Python classes among the policies that can be named.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pitstop::cs::{About, Parameter, Registry, Setup};
use pitstop::lab::{self, PluginFiles};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::eviction::Policy;
use crate::placement::Placement;
use crate::session::Session;
use crate::views::Store;

/// A `pitstop._describe.Description`.
#[derive(FromPyObject)]
pub(crate) struct Description {
    name: String,
    summary: String,
    digest: String,
    is_placement: bool,
    needs_future: bool,
    parameters: Vec<Keyword>,
    build: Py<PyAny>,
}

/// A `pitstop._describe.Keyword`.
#[derive(FromPyObject)]
struct Keyword {
    name: String,
    kind: String,
    default: Py<PyAny>,
    choices: Vec<String>,
    help: String,
}

/// A file that routers load, with the modules beside it that it imports.
pub(crate) type Files = (PathBuf, Vec<PathBuf>);

pub(crate) struct Class {
    pub(crate) name: &'static str,
    pub(crate) session: Arc<Session>,
    /// Each parameter's name and kind.
    keywords: Vec<(String, String)>,
    build: Py<PyAny>,
}

impl Class {
    /// Makes an instance, and returns its methods by name.
    pub(crate) fn build<'py>(
        &self,
        py: Python<'py>,
        setup: &Setup<'_>,
        store: &Py<Store>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let values = PyDict::new(py);
        for (name, kind) in &self.keywords {
            match kind.as_str() {
                "int" => values.set_item(name, setup.signed(name)),
                "float" => values.set_item(name, setup.number(name)),
                "bool" => values.set_item(name, setup.flag(name)),
                "choice" => values.set_item(name, setup.choice(name)),
                _ => values.set_item(name, setup.text(name)),
            }?;
        }
        self.build.bind(py).call1((store, values))
    }
}

impl Keyword {
    fn parameter(&self, py: Python<'_>) -> PyResult<Parameter> {
        let (name, help, default) = (kept(&self.name), kept(&self.help), self.default.bind(py));
        Ok(match self.kind.as_str() {
            "int" => Parameter::signed(name, default.extract()?, help),
            "float" => Parameter::number(name, default.extract()?, f64::MIN..=f64::MAX, help),
            "bool" => Parameter::flag(name, default.extract()?, help),
            "choice" => {
                static LISTS: Kept<[&str]> = Mutex::new(BTreeSet::new());
                let words: Vec<_> = self.choices.iter().map(|word| kept(word)).collect();
                Parameter::choice(name, keep(&LISTS, &words[..]), help)
            }
            _ => Parameter::text(name, &default.extract::<String>()?, help),
        })
    }
}

type Kept<T> = Mutex<BTreeSet<&'static T>>;

/// A registry wants texts that last. Each is kept once, however often a notebook runs a policy.
fn keep<T: Ord + ?Sized>(all: &Kept<T>, value: &T) -> &'static T
where
    for<'a> Box<T>: From<&'a T>,
{
    let mut all = all.lock().unwrap_or_else(PoisonError::into_inner);
    all.get(value).copied().unwrap_or_else(|| {
        let lasting = &*Box::leak(value.into());
        all.insert(lasting);
        lasting
    })
}

fn kept(text: &str) -> &'static str {
    static TEXTS: Kept<str> = Mutex::new(BTreeSet::new());
    keep(&TEXTS, text)
}

pub(crate) fn add(
    py: Python<'_>,
    registry: &mut Registry,
    classes: Vec<Description>,
    session: &Arc<Session>,
) -> PyResult<()> {
    for described in classes {
        let Description { summary, digest, is_placement, parameters, build, .. } = described;
        let name = kept(&described.name);
        let mut taken: Box<dyn Iterator<Item = &About>> = match is_placement {
            true => Box::new(registry.placements()),
            false => Box::new(registry.evictions()),
        };
        // In its place, a comparison with the built-in one would be with itself.
        if taken.any(|other| other.name.replace('-', "") == name.replace('-', "")) {
            return Err(crate::error(format!(
                "there is a policy called {name} already; rename the class, or give it \
                 `name = \"my-{name}\"`"
            )));
        }
        drop(taken);
        let mut about = About::new(name, kept(&summary))
            .needs_names()
            .interpreted(kept(&digest), |work| Python::attach(|_| work()));
        about.needs_future = described.needs_future;
        about.parameters = parameters.iter().map(|it| it.parameter(py)).collect::<PyResult<_>>()?;
        let keywords = parameters.into_iter().map(|it| (it.name, it.kind)).collect();
        let class = Class { name, session: session.clone(), keywords, build };
        match is_placement {
            true => registry.add_placement(about, move |setup| Placement::new(&class, setup)),
            false => registry.add_eviction(about, move |setup| Policy::new(&class, setup)),
        };
    }
    Ok(())
}

/// How routers get this interpreter, with these plug-ins.
pub(crate) fn for_routers(py: Python<'_>, plugins: Vec<Files>) -> PyResult<lab::Python> {
    let mut python =
        lab::Python::new(py.import("sys")?.getattr("executable")?.extract::<PathBuf>()?);
    python.plugins = plugins.into_iter().map(|(file, it)| PluginFiles::new(file, it)).collect();
    Ok(python)
}
