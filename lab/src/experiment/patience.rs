//! How long consumers wait, and how often they try, where the file does not say.

use std::time::Duration;

use pitstop_client::traffic::{ConsumerSettings, MAX_FETCH_TIME, Pace, lasting};

use super::events::Events;
use super::file::File;
use super::network::Network;
use super::routes::Routes;
use super::traffic::{Traffic, Workload};

/// The packets that a consumer which sends by time is taken to have in flight.
const USUAL_IN_FLIGHT: u64 = 16;
/// What a link with a bandwidth queues, which the segments of a few large objects fill.
const FULL_QUEUE_BITS: f64 = 8.0 * (1 << 20) as f64;

/// By group.
pub(super) fn consumer_settings(
    file: &File,
    network: &Network,
    traffic: &Traffic,
    routes: &Routes,
    events: &Events,
) -> Vec<ConsumerSettings> {
    let (reach, queueing) = (routes.reach, queueing(network, traffic, events));
    // Where nothing should be lost, a busy machine must not cause a retransmission.
    let is_lossy = reach.is_lossy() && !network.is_reliable;
    let margin = Duration::from_millis(if is_lossy { 100 } else { 2000 });
    let slowest_fetch = traffic.iter().map(Workload::slowest_fetch).max().unwrap_or_default();
    let round_trip = 2 * reach.delay + file.producer.delay().max(slowest_fetch.min(MAX_FETCH_TIME));
    let settings = file.workloads().zip(traffic.iter()).map(|((.., spec), group)| {
        let timeout = spec.timeout.as_ref().map_or(margin + 2 * round_trip + queueing, |t| t.0);
        let retries = spec.retries.unwrap_or(reach.retries_needed());
        ConsumerSettings {
            pace: group.timing.pace(),
            timeout,
            lifetime: routes.has_choices.then(|| lasting(timeout, retries)),
            retries,
            // An outage that was asked for is no reason to give up.
            patience: match events.is_empty() {
                true => reach.patience(timeout),
                false => Duration::MAX,
            },
            can_be_prefix: false,
            must_be_fresh: spec.must_be_fresh,
        }
    });
    settings.collect()
}

/// The time for every packet that can be in flight to cross the slowest link.
fn queueing(network: &Network, traffic: &Traffic, events: &Events) -> Duration {
    let bits_in_flight = |group: &Workload| {
        let bits = |window: u64| {
            window as f64
                * group.clients.nodes.len() as f64
                * 8.0
                * pitstop_wire::MAX_PACKET_SIZE as f64
        };
        match group.timing.pace() {
            Pace::Window(window) => bits(window),
            Pace::Timed if group.catalogue.sizes.is_some() => {
                bits(USUAL_IN_FLIGHT).max(FULL_QUEUE_BITS)
            }
            Pace::Timed => bits(USUAL_IN_FLIGHT),
        }
    };
    let bits: f64 = traffic.iter().map(bits_in_flight).sum();
    let changed = events.worst_links(network).into_iter().map(|(_, link)| link);
    let links = network.directions().map(|(.., link)| link).chain(changed);
    let slowest = links.filter_map(|link| link.bandwidth).min();
    Duration::from_secs_f64(slowest.map_or(0.0, |rate| (bits / rate as f64).min(60.0)))
}
