//! What to tell a user whose forwarder does not answer.

use std::fs;
use std::path::Path;

use pitstop_text::printable;

const MAX_NAMED: usize = 3;
const LISTENS: u64 = 1 << 16;

/// For a Unix socket that cannot be reached: the routers that do run here, or how to start one.
pub(crate) fn advice_on_unix() -> String {
    let own = fs::read_link("/proc/self/exe").ok();
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten().map(|entry| entry.path());
    let mut routers: Vec<_> = processes.filter(|it| is_router(it, own.as_deref())).collect();
    // The latest to start are the likeliest to be meant.
    routers.reverse();
    let advice: Vec<_> =
        routers.iter().filter_map(|router| describe(router)).take(MAX_NAMED).collect();
    if advice.is_empty() {
        return "start one with `pitstop run`, or give --socket or --via. One that runs already \
                has a Unix socket only if its config has `listen.unix`, or no `listen`"
            .to_owned();
    }
    advice.join("; ")
}

fn is_router(process: &Path, own: Option<&Path>) -> bool {
    let line = fs::read(process.join("cmdline")).unwrap_or_default();
    let mut words = line.split(|&byte| byte == 0);
    let (program, command) = (words.next().unwrap_or_default(), words.next());
    command == Some(b"run")
        && (program.ends_with(b"pitstop")
            || fs::read_link(process.join("exe")).is_ok_and(|exe| own == Some(&exe)))
}

/// `None` for another user's process, whose sockets cannot be seen.
fn describe(process: &Path) -> Option<String> {
    let files = fs::read_dir(process.join("fd")).ok()?.flatten();
    let files: Vec<_> = files.filter_map(|file| fs::read_link(file.path()).ok()).collect();
    let table = fs::read_to_string(process.join("net/unix")).ok()?;
    let socket = table.lines().find_map(|line| {
        let columns: Vec<_> = line.split_whitespace().collect();
        let [_, _, _, flags, _, _, inode, path @ ..] = &columns[..] else { return None };
        let listens = u64::from_str_radix(flags, 16).ok()? & LISTENS != 0;
        let is_own = files.contains(&format!("socket:[{inode}]").into());
        (listens && is_own).then(|| path.join(" "))
    });
    let id = process.file_name()?.to_string_lossy();
    Some(match socket {
        Some(path) => {
            let path = fs::read_link(process.join("cwd")).unwrap_or_default().join(path);
            let path = path.to_string_lossy();
            format!(
                "`pitstop run` is running as process {id}, so try --socket {}",
                printable(&path)
            )
        }
        None => format!(
            "`pitstop run` is running as process {id}, but with no Unix socket: restart it with \
             --unix PATH or `listen.unix`, or give --via tcp://127.0.0.1:PORT if it listens on TCP"
        ),
    })
}
