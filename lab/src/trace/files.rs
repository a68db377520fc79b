//! The files that make up one trace, such as rotated logs.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use foldhash::HashSet;
use pitstop_text::printable;

use super::lines::Input;

const MAX_FILES: usize = 10_000;
/// For a pipe that must be read twice.
const MAX_COPY_BYTES: u64 = 16 << 30;

#[derive(Clone)]
enum Place {
    Path(PathBuf),
    StandardInput,
    /// What came through a pipe, in a file with no name.
    Copy(Arc<File>),
}

#[derive(Clone)]
pub(crate) struct TraceFile {
    /// As messages give it.
    pub(crate) name: String,
    /// `None` for a pipe, which can be read only once.
    pub(super) len: Option<u64>,
    place: Place,
}

impl TraceFile {
    /// The files of `paths`, where `-` is standard input and `*` in a name stands for any text.
    pub(crate) fn all(paths: &[impl AsRef<Path>]) -> anyhow::Result<Vec<Self>> {
        let (mut files, mut seen) = (Vec::new(), HashSet::default());
        for path in paths.iter().flat_map(|path| matching(path.as_ref())) {
            ensure!(files.len() < MAX_FILES, "a trace has at most {MAX_FILES} files");
            let (file, identity) = Self::at(path)?;
            ensure!(seen.insert(identity), "{} is given twice", file.name);
            files.push(file);
        }
        ensure!(!files.is_empty(), "a trace needs a file");
        Ok(files)
    }

    /// With its device and inode.
    fn at(path: PathBuf) -> anyhow::Result<(Self, Option<(u64, u64)>)> {
        if path == Path::new("-") {
            let name = "standard input".to_owned();
            return Ok((Self { name, len: None, place: Place::StandardInput }, None));
        }
        let name = printable(&path.to_string_lossy()).into_owned();
        let about = fs::metadata(&path).with_context(|| format!("cannot open the trace {name}"))?;
        if about.is_dir() {
            bail!("{name} is a folder; for all of its files, give '{name}/*'");
        }
        let len = about.is_file().then_some(about.len());
        Ok((Self { name, len, place: Place::Path(path) }, Some((about.dev(), about.ino()))))
    }

    /// As it was given.
    pub(crate) fn path(&self) -> &Path {
        if let Place::Path(path) = &self.place { path } else { Path::new("-") }
    }

    pub(super) fn open(&self) -> anyhow::Result<Input> {
        let file = match &self.place {
            Place::StandardInput => return Ok(Box::new(io::stdin())),
            Place::Path(path) => File::open(path),
            Place::Copy(copy) => copy.as_ref().rewind().and_then(|()| copy.try_clone()),
        };
        Ok(Box::new(file.with_context(|| format!("cannot open the trace {}", self.name))?))
    }

    /// Lets a pipe be read again, by copying it to a temporary file.
    pub(crate) fn keep(&mut self) -> anyhow::Result<()> {
        if self.len.is_some() {
            return Ok(());
        }
        let failure = || format!("cannot copy {} to a temporary file", self.name);
        let mut copy = tempfile::tempfile().with_context(failure)?;
        let len = io::copy(&mut self.open()?.take(MAX_COPY_BYTES + 1), &mut copy);
        let len = len.with_context(failure)?;
        ensure!(len <= MAX_COPY_BYTES, "{}: it is over 16 GiB", failure());
        (self.len, self.place) = (Some(len), Place::Copy(Arc::new(copy)));
        Ok(())
    }
}

/// What a report calls the trace in `paths`.
pub(crate) fn title(paths: &[impl AsRef<Path>]) -> String {
    let name = match paths.first().and_then(|path| path.as_ref().file_name()) {
        Some(name) if name != "-" => name.to_string_lossy(),
        _ => "standard input".into(),
    };
    if paths.len() > 1 { format!("{name} and {} more", paths.len() - 1) } else { name.into() }
}

/// The files that a name with `*` stands for, in order of name; else the path itself.
fn matching(path: &Path) -> Vec<PathBuf> {
    let pattern = path.file_name().and_then(|name| name.to_str()).unwrap_or("");
    let mut found = Vec::new();
    if pattern.contains('*') && !path.exists() {
        let entries = fs::read_dir(path.with_file_name(".")).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let paths = names.filter(|name| fits(pattern, name)).map(|name| path.with_file_name(name));
        found.extend(paths.filter(|path| path.is_file()).take(MAX_FILES + 1));
        found.sort();
    }
    if found.is_empty() { vec![path.to_owned()] } else { found }
}

/// As in a shell, a hidden file needs its dot.
fn fits(pattern: &str, name: &str) -> bool {
    let mut parts = pattern.split('*');
    let (start, end) = (parts.next().unwrap_or(""), parts.next_back().unwrap_or(""));
    let middle = name.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    let rest = middle.and_then(|middle| parts.try_fold(middle, |m, p| Some(m.split_once(p)?.1)));
    rest.is_some() && (!name.starts_with('.') || start.starts_with('.'))
}
