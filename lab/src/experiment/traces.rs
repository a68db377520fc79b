//! An experiment's traces, read once for all its variants.

use std::path::Path;
use std::sync::Arc;

use pitstop_fwd::engine::TraceKeys;

use super::file::File;
use super::source::Source;
use crate::trace::LoadedTrace;

pub(super) struct Traces {
    pub(super) by_group: Vec<Option<Arc<LoadedTrace>>>,
    /// If there is a trace, and a policy that reads names.
    pub(super) keys: Option<Arc<TraceKeys>>,
}

/// Groups with one prefix share the objects that have one key. Unless `is_whole`, a trace is read
/// only as far as its group's `requests`.
pub(super) fn load(
    file: &File,
    is_whole: bool,
    with_keys: bool,
    source: &Source,
) -> anyhow::Result<Traces> {
    let groups: Vec<_> = file.workloads().map(|(_, path, spec)| (path + ".trace", spec)).collect();
    let (mut traces, mut keys) = (vec![None; groups.len()], None::<TraceKeys>);
    let mut traced: Vec<_> = (0..groups.len()).filter(|&at| groups[at].1.trace.is_some()).collect();
    traced.sort_by_key(|&at| groups[at].1.prefix());
    for sharers in traced.chunk_by(|&a, &b| groups[a].1.prefix() == groups[b].1.prefix()) {
        let inputs = sharers.iter().map(|&at| {
            let ((key, spec), stdin) = (&groups[at], Path::new("-"));
            let folder = source.folder_for(key);
            let paths = spec.trace.iter().flat_map(|paths| &paths.0);
            let paths =
                paths.map(|it| if it.0 == stdin { it.0.clone() } else { folder.join(&it.0) });
            let limit = spec.requests.as_ref().map(|limit| limit.0).filter(|_| !is_whole);
            (paths.collect(), &spec.trace_options, limit)
        });
        let loaded = LoadedTrace::load_together(&inputs.collect::<Vec<_>>(), with_keys);
        let loaded = loaded.map_err(|(at, cause)| source.error(&groups[sharers[at]].0, cause))?;
        sharers.iter().zip(loaded.traces).for_each(|(&at, it)| traces[at] = Some(Arc::new(it)));
        if let Some(own) = loaded.keys {
            keys.get_or_insert_default().insert(groups[sharers[0]].1.prefix().to_string(), own);
        }
    }
    Ok(Traces { by_group: traces, keys: keys.map(Arc::new) })
}
