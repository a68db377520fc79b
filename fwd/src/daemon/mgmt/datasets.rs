//! Status datasets, cut into segments.

use std::collections::VecDeque;

use bytes::Bytes;
use pitstop_wire::mgmt::{
    ChannelStatus, CsInfo, FaceQuery, FaceStatus, FibEntry, GeneralStatus, NextHop, Record,
    RibEntry, Route, Strategy, StrategyChoice,
};
use pitstop_wire::{Component, Data, DataBuilder, Interest, Name};

use super::{response, unix_millis};
use crate::control::{PRODUCT, Persistency};
use crate::daemon::link::{Link, Transport};
use crate::daemon::router::Router;
use crate::engine::FaceId;

const SEGMENT_SIZE: usize = 8000;
/// Older snapshots go beyond either limit, but the latest stays whatever its size.
const KEPT_BYTES: usize = 16 << 20;
const KEPT_SNAPSHOTS: usize = 64;

/// Datasets of several segments, by their versioned names, while clients fetch the rest.
#[derive(Default)]
pub(super) struct Snapshots {
    kept: VecDeque<(Name, Bytes)>,
    last_version: u64,
}

fn encode_all<R: Record>(records: impl Iterator<Item = R>) -> Vec<u8> {
    let mut content = Vec::new();
    records.for_each(|record| record.encode(&mut content));
    content
}

fn matches(query: &FaceQuery, face: &FaceStatus) -> bool {
    let has_scheme = |scheme: &String| {
        [&face.uri, &face.local_uri].iter().any(|uri| uri.split("://").next() == Some(scheme))
    };
    query.face_id.is_none_or(|id| id == face.face_id)
        && query.scheme.as_ref().is_none_or(has_scheme)
        && query.uri.as_ref().is_none_or(|uri| *uri == face.uri)
        && query.local_uri.as_ref().is_none_or(|uri| *uri == face.local_uri)
        && query.scope.is_none_or(|scope| scope == face.scope)
        && query.persistency.is_none_or(|persistency| persistency == face.persistency)
        && query.link_type.is_none_or(|link_type| link_type == face.link_type)
}

impl Router {
    /// Returns whether `module` and `verb` name a dataset.
    pub(super) fn serve_dataset(
        &mut self,
        module: &str,
        verb: &str,
        interest: &Interest<'_>,
    ) -> bool {
        let build: fn(&Self) -> Vec<u8> = match (module, verb) {
            ("faces", "events") => {
                self.serve_event(interest);
                return true;
            }
            ("faces", "query") | ("pitstop", "status") => {
                self.serve_special(verb, interest);
                return true;
            }
            ("status", "general") => Self::general_status,
            ("faces", "list") => |router| router.face_list(&FaceQuery::default()),
            ("faces", "channels") => Self::channel_list,
            ("fib", "list") => Self::fib_list,
            ("rib", "list") => Self::rib_list,
            ("cs", "info") => Self::store_info,
            ("strategy-choice", "list") => Self::strategy_list,
            ("pitstop", "faces") => {
                |router| serde_json::to_vec(&router.directory.list()).unwrap_or_default()
            }
            _ => return false,
        };
        match interest.name.len() {
            4 => self.publish_dataset(&interest.name.to_name(), build(self)),
            _ => self.serve_later_segment(interest),
        }
        true
    }

    /// The query has an argument, and the status waits for the observer.
    fn serve_special(&mut self, verb: &str, interest: &Interest<'_>) {
        let name = interest.name.to_name();
        match (verb, interest.name.len(), interest.name.get(4)) {
            ("query", 5, Some(filter)) => match FaceQuery::parse(filter.value) {
                Ok(query) => self.publish_dataset(&name, self.face_list(&query)),
                Err(_) => {
                    let refusal = response(400, "malformed filter").to_vec();
                    self.publish(
                        DataBuilder::new(name.view())
                            .content_type(Data::NACK_CONTENT)
                            .content(&refusal),
                    );
                }
            },
            ("status", 4, _) => {
                let _ = self.defer(Self::status, move |router, mut status| {
                    // The Interest that asks is pending too, but is no part of the traffic.
                    status.pit_entries = status.pit_entries.saturating_sub(1);
                    router.publish_dataset(&name, serde_json::to_vec(&status).unwrap_or_default());
                });
            }
            _ => self.serve_later_segment(interest),
        }
    }

    fn publish_dataset(&mut self, request: &Name, content: Vec<u8>) {
        let snapshots = &mut self.management.snapshots;
        snapshots.last_version = unix_millis().max(snapshots.last_version + 1);
        let (name, content) =
            (request.with_number(Component::VERSION, snapshots.last_version), Bytes::from(content));
        snapshots.kept.push_back((name.clone(), content.clone()));
        let bytes = |kept: &VecDeque<(Name, Bytes)>| {
            kept.iter().map(|(_, content)| content.len()).sum::<usize>()
        };
        while snapshots.kept.len() > KEPT_SNAPSHOTS
            || (snapshots.kept.len() > 1 && bytes(&snapshots.kept) > KEPT_BYTES)
        {
            // A snapshot of one segment has been delivered whole, so it goes first.
            let mut older = snapshots.kept.iter().take(snapshots.kept.len() - 1);
            let delivered = older.position(|(_, content)| content.len() <= SEGMENT_SIZE);
            snapshots.kept.remove(delivered.unwrap_or(0));
        }
        self.publish_segment(&name, &content, 0);
    }

    fn serve_later_segment(&mut self, interest: &Interest<'_>) {
        let found = self.management.snapshots.kept.iter().find_map(|(name, content)| {
            let rest = interest.name.strip_prefix(name.view()).filter(|rest| rest.len() <= 1)?;
            let segment = rest.last().map_or(Some(0), |last| last.number(Component::SEGMENT))?;
            Some((name.clone(), content.clone(), segment))
        });
        if let Some((name, content, segment)) = found {
            self.publish_segment(&name, &content, segment);
        }
    }

    fn publish_segment(&mut self, dataset: &Name, content: &[u8], segment: u64) {
        let last = (content.len().saturating_sub(1) / SEGMENT_SIZE) as u64;
        if segment <= last {
            let name = dataset.with_number(Component::SEGMENT, segment);
            let part = content.chunks(SEGMENT_SIZE).nth(segment as usize).unwrap_or_default();
            let data = DataBuilder::new(name.view()).content(part);
            self.publish(if segment == last { data.final_segment(last) } else { data });
        }
    }

    fn general_status(&self) -> Vec<u8> {
        let (engine, mut content) = (&self.engine, Vec::new());
        let (traffic, (satisfied, unsatisfied)) = (engine.traffic(), engine.outcomes());
        let (fib, pit) = (engine.fib_size().0 as u64, engine.pit_entries() as u64);
        GeneralStatus::default()
            .version(format!("{PRODUCT} {}", env!("CARGO_PKG_VERSION")))
            .start_time(self.management.started)
            .current_time(unix_millis())
            .name_tree_entries(fib + pit + engine.strategies().count() as u64)
            .fib_entries(fib)
            .pit_entries(pit)
            .cs_entries(engine.store().ledger().entries())
            .in_interests(traffic.in_interests)
            .in_data(traffic.in_data)
            .in_nacks(traffic.in_nacks)
            .out_interests(traffic.out_interests)
            .out_data(traffic.out_data)
            .out_nacks(traffic.out_nacks)
            .satisfied_interests(satisfied)
            .unsatisfied_interests(unsatisfied)
            .encode_fields(&mut content);
        content
    }

    fn face_list(&self, query: &FaceQuery) -> Vec<u8> {
        let all = self.links.faces.iter().map(|(id, link)| self.face_status(*id, link));
        let mut faces: Vec<_> = all.filter(|face| matches(query, face)).collect();
        faces.sort_unstable_by_key(|face| face.face_id);
        encode_all(faces.into_iter())
    }

    fn face_status(&self, id: FaceId, link: &Link) -> FaceStatus {
        let traffic = link.counters.traffic();
        let expiry = match (&link.transport, link.persistency) {
            (Transport::Udp { heard: true, .. }, Persistency::OnDemand) => {
                self.next_idle_check.map(|check| check + self.config.limits.udp_idle)
            }
            (Transport::Udp { .. }, Persistency::OnDemand) => self.next_idle_check,
            _ => None,
        };
        FaceStatus::default()
            .face_id(id.0)
            .uri(link.uri.clone())
            .local_uri(link.local_uri.clone())
            .expiration_period(expiry.map(|at| at.since(self.links.now).as_millis() as u64))
            .scope(link.properties.local)
            .persistency(link.persistency as u64)
            .marking_interval(link.marker.interval.as_nanos() as u64)
            .congestion_threshold(link.marker.threshold)
            .mtu(link.mtu as u64)
            .in_interests(traffic.in_interests)
            .in_data(traffic.in_data)
            .in_nacks(traffic.in_nacks)
            .out_interests(traffic.out_interests)
            .out_data(traffic.out_data)
            .out_nacks(traffic.out_nacks)
            .in_bytes(link.counters.in_bytes.get())
            .out_bytes(link.counters.out_bytes.get())
            .flags(link.flags())
    }

    fn channel_list(&self) -> Vec<u8> {
        let channels = self.listeners.iter().filter(|uri| !uri.starts_with("http"));
        encode_all(channels.map(|uri| ChannelStatus::default().local_uri(uri)))
    }

    fn fib_list(&self) -> Vec<u8> {
        encode_all(self.engine.routes().map(|(prefix, hops)| {
            let hops = hops.map(|(face, cost)| NextHop::default().face_id(face.0).cost(cost));
            FibEntry::default().name(prefix.clone()).next_hops(hops.collect::<Vec<_>>())
        }))
    }

    fn rib_list(&self) -> Vec<u8> {
        let route = |route: &crate::rib::Route| {
            let left = route.expiry.map(|at| at.since(self.links.now).as_millis() as u64);
            let record =
                Route::default().face_id(route.face.0).origin(route.origin).cost(route.cost);
            record.flags(route.flags).expiration_period(left)
        };
        encode_all(self.rib.iter().map(|(prefix, routes)| {
            RibEntry::default()
                .name(prefix.clone())
                .routes(routes.iter().map(route).collect::<Vec<_>>())
        }))
    }

    fn store_info(&self) -> Vec<u8> {
        let ledger = self.engine.store().ledger();
        let info = CsInfo::default().capacity(self.capacity_in_packets()).flags(self.store_flags());
        info.entries(ledger.entries())
            .hits(ledger.stats().hits)
            .misses(ledger.stats().misses)
            .to_vec()
    }

    fn strategy_list(&self) -> Vec<u8> {
        encode_all(self.engine.strategies().map(|(prefix, choice)| {
            let strategy = Strategy::default().name(choice.name().clone());
            StrategyChoice::default().name(prefix.clone()).strategy(strategy)
        }))
    }
}
