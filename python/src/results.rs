//! Results, in the forms that `pitstop.Results` makes its own from.

use std::path::PathBuf;

use pitstop::lab;
use pyo3::prelude::*;

use crate::error;

#[pyclass(frozen, module = "pitstop._native")]
pub(crate) struct Results(pub(crate) lab::Results);

#[pymethods]
impl Results {
    /// What results.json holds.
    fn json(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let mut json = Vec::new();
        py.detach(|| self.0.write_json(&mut json))?;
        Ok(json)
    }

    /// What the CSV file of this name holds; nothing if it would have no line.
    fn csv(&self, py: Python<'_>, file: &str) -> PyResult<Vec<u8>> {
        Ok(py.detach(|| self.0.csv_file(file))?.unwrap_or_default())
    }

    /// Those of the terminal, each with its headers first.
    fn tables(&self) -> Vec<Vec<Vec<String>>> {
        [self.0.table(), self.0.group_table()].into_iter().filter(|it| !it.is_empty()).collect()
    }

    fn legend(&self) -> Option<String> {
        self.0.legend()
    }

    /// A measure's name with its unit, and what its values are multiplied by to be in that.
    #[staticmethod]
    fn axis(measure: &str) -> PyResult<(String, f64)> {
        lab::look::of_measure(measure).map_err(error)
    }

    /// A policy's colour and dashes, its marker's corners, and whether that is hollow.
    #[staticmethod]
    fn look(policy: &str) -> lab::look::Look {
        lab::look::of_policy(policy)
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, force: bool) -> PyResult<()> {
        py.detach(|| lab::prepare_folder(&folder, force).and_then(|()| self.0.save(&folder)))
            .map_err(error)
    }
}

/// Several are merged, as shards are.
#[pyfunction]
pub(crate) fn load(py: Python<'_>, first: PathBuf, others: Vec<PathBuf>) -> PyResult<Results> {
    py.detach(|| {
        let mut results = lab::Results::load(&first).map_err(error)?;
        for path in others {
            results.merge(lab::Results::load(&path).map_err(error)?).map_err(|difference| {
                let (a, b) = (first.display(), path.display());
                error(format!("{a} and {b} are not parts of one experiment: {difference}"))
            })?;
        }
        Ok(Results(results))
    })
}
