//! Files that are written whole or not at all, and progress bars.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Replaces `path` with `contents`. After a failure or a crash, the earlier file is intact.
pub(crate) fn write_atomically(path: &Path, contents: impl AsRef<[u8]>) -> anyhow::Result<()> {
    replace(path, contents.as_ref()).with_context(|| format!("cannot write {}", path.display()))
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    // The umask narrows the mode, as for any new file.
    let mut file = tempfile::Builder::new()
        .prefix(".pitstop-")
        .permissions(fs::Permissions::from_mode(0o666))
        .tempfile_in(folder)?;
    file.as_file_mut().write_all(contents)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    // Some network file systems cannot sync a folder, and the file is in place either way.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// A bar on standard error that counts `unit`s, or a spinner if `total` is unknown.
///
/// It is hidden off a terminal, and clears itself when dropped.
pub(crate) fn progress_bar(total: Option<u64>, unit: &'static str) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{bar:30} {human_pos}/{human_len} {prefix}, {eta} left  {wide_msg}",
        ),
        None => (ProgressBar::no_length(), "{spinner} {human_pos} {prefix}, {elapsed}  {wide_msg}"),
    };
    let style = ProgressStyle::with_template(template).expect("the template is a valid constant");
    let bar = bar.with_style(style).with_prefix(unit).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_replaces_the_file_and_a_failed_one_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.json");
        write_atomically(&path, "old").unwrap();
        write_atomically(&path, "new").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");

        let taken = folder.path().join("taken");
        fs::create_dir(&taken).unwrap();
        assert!(write_atomically(&taken, "x").unwrap_err().to_string().contains("taken"));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
