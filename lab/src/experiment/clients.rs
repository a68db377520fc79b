//! Which consumer asks for each of a trace's clients.

use foldhash::HashMap;

use super::file::File;
use crate::results::listed;
use crate::topology::Topology;
use crate::trace::LoadedTrace;

const MAX_NAMED: usize = 5;

/// Consumers are given by their place among all the network's consumers.
pub(super) struct Clients {
    /// The consumer of each client that is named like a node.
    named: HashMap<u32, usize>,
    /// The consumers that the experiment has in any case, which share the other requests.
    pub(super) shared: Vec<usize>,
    pub(super) note: Option<String>,
    pub(super) caution: Option<String>,
}

impl Clients {
    /// A node that a client is named like gets a consumer, unless the file says that it has none.
    pub(super) fn place(topology: &mut Topology, file: &File, trace: Option<&LoadedTrace>) -> Self {
        let (mut named, mut shared) = (HashMap::default(), Vec::new());
        let (mut consumers, mut barred) = (0, Vec::new());
        for node in &mut topology.nodes {
            shared.extend(node.consumer.then_some(consumers));
            if let Some(client) = trace.and_then(|trace| trace.client_named(&node.name)) {
                let own = file.nodes.get(&node.name).and_then(|settings| settings.consumer);
                node.consumer |= own.unwrap_or(file.consumers.is_none());
                if node.consumer {
                    named.insert(client, consumers);
                } else {
                    barred.push(node.name.as_str());
                }
            }
            consumers += usize::from(node.consumer);
        }
        let (all, at_home) = (trace.map_or(0, LoadedTrace::clients), named.len());
        let others =
            format!("are dealt in turn to the consumers, of which there are {}", shared.len());
        let note = match (at_home, all - at_home) {
            (0, 0) => None,
            (0, 1) if shared.len() > 1 => {
                Some("The trace has one client, so one consumer makes its requests.".to_owned())
            }
            (0, 1) => None,
            (0, _) => Some(format!("The trace's {all} clients {others}.")),
            (_, 0) => Some("Each of the trace's clients asks at the node of its name.".to_owned()),
            _ => Some(format!(
                "Of the trace's {all} clients, {at_home} are named like a node and ask there; \
                 the others {others}."
            )),
        };
        let caution = (!barred.is_empty()).then(|| {
            format!(
                "The trace has clients named like {}, but the experiment gives those nodes no \
                 consumer, so they ask elsewhere.",
                listed(barred, MAX_NAMED)
            )
        });
        Self { named, shared, note, caution }
    }

    pub(super) fn consumer_of(&self, client: u32) -> usize {
        let in_turn = self.shared[client as usize % self.shared.len()];
        self.named.get(&client).copied().unwrap_or(in_turn)
    }
}
