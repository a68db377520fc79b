//! A group's consumers, and which of them asks for each of a trace's clients.

use anyhow::ensure;
use foldhash::HashMap;

use super::Given;
use crate::experiment::file::File;
use crate::experiment::network::Network;
use crate::experiment::source::Source;
use crate::results::listed;
use crate::trace::LoadedTrace;

const MAX_NAMED: usize = 5;

/// Consumers are given by their place in `nodes`.
pub(in crate::experiment) struct Clients {
    pub(in crate::experiment) nodes: Vec<usize>,
    /// The consumer of each client that is named like a node.
    named: HashMap<u32, usize>,
    /// The consumers that the group has in any case, which share the other requests.
    pub(super) shared: Vec<usize>,
    pub(in crate::experiment) note: Option<String>,
    pub(in crate::experiment) caution: Option<String>,
}

impl Clients {
    /// A node that a client is named like gets a consumer, unless the file says that it has none.
    pub(super) fn place(
        given: &Given<'_>,
        network: &Network,
        file: &File,
        source: &Source,
    ) -> anyhow::Result<Self> {
        let stated = given.spec.at.as_ref().map(|listed| network.find_all(listed)).transpose();
        let stated = stated.map_err(|cause| given.error(source, "at", cause))?;
        let (usual, trace) =
            (stated.as_ref().unwrap_or(&network.consumers), given.trace.as_deref());
        ensure!(!usual.is_empty(), source.error("consumers", "the experiment needs at least one"));
        let (mut named, mut shared) = (HashMap::default(), Vec::new());
        let (mut nodes, mut barred) = (Vec::new(), Vec::new());
        for (at, node) in network.topology.nodes.iter().enumerate() {
            let own = file.nodes.get(&node.name).and_then(|settings| settings.consumer);
            let mut asks = usual.binary_search(&at).is_ok();
            let cause = format_args!("`nodes` says that {} has no consumer", node.name);
            ensure!(!asks || own != Some(false), given.error(source, "at", cause));
            shared.extend(asks.then_some(nodes.len()));
            if let Some(client) = trace.and_then(|trace| trace.client_named(&node.name)) {
                asks |= stated.is_none() && own.unwrap_or(file.consumers.is_none());
                if asks {
                    named.insert(client, nodes.len());
                } else {
                    barred.push(node.name.as_str());
                }
            }
            nodes.extend(asks.then_some(at));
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
        Ok(Self { nodes, named, shared, note, caution })
    }

    pub(in crate::experiment) fn consumer_of(&self, client: u32) -> usize {
        let in_turn = self.shared[client as usize % self.shared.len()];
        self.named.get(&client).copied().unwrap_or(in_turn)
    }
}
