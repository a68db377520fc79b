//! The program that hosts run: a copy of the binary, or a launcher of their own Python package.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::experiment::python::{BOOT, PluginFiles, Python};

/// One word for a shell.
pub(super) fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// Makes `folder`/pitstop, and for Python `folder`/plugins.
pub(super) fn write(folder: &Path, binary: &Path, python: Option<&Python>) -> anyhow::Result<()> {
    let program = folder.join("pitstop");
    let Some(python) = python else { return copy(&on_path(binary), &program) };
    let mut flags = String::new();
    for (index, PluginFiles { file, modules, .. }) in python.plugins.iter().enumerate() {
        let (own, name) = (Path::new("plugins").join(index.to_string()), file.file_name());
        let name = Path::new(name.unwrap_or_default());
        for part in modules.iter().map(PathBuf::as_path).chain([name]) {
            copy(&file.with_file_name(part), &folder.join(&own).join(part))?;
        }
        flags += &format!(" --plugin \"$here\"/{}", quoted(&own.join(name).to_string_lossy()));
    }
    let script = format!(
        "#!/bin/sh\nversion={} boot={} controllers={}\nwith_plugins() {{ \"$@\"{flags}; }}\n\n{}",
        env!("CARGO_PKG_VERSION"),
        quoted(BOOT),
        quoted(&python.interpreter.to_string_lossy()),
        include_str!("launcher.sh").split_once("\n\n").unwrap_or_default().1,
    );
    fs::write(&program, script)?;
    Ok(fs::set_permissions(program, fs::Permissions::from_mode(0o755))?)
}

/// A bare name is looked for as a shell would.
fn on_path(program: &Path) -> PathBuf {
    let path = std::env::var_os("PATH").filter(|_| program.parent() == Some(Path::new("")));
    let mut places = path.iter().flat_map(std::env::split_paths).map(|folder| folder.join(program));
    places.find(|file| file.is_file()).unwrap_or(program.to_owned())
}

fn copy(from: &Path, to: &Path) -> anyhow::Result<()> {
    let copied = fs::create_dir_all(to.parent().unwrap_or(to)).and_then(|()| fs::copy(from, to));
    copied.map(drop).with_context(|| format!("cannot copy {}", from.display()))
}
