//! The simulated routers: their engines, their timers, and the orders that events give them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pitstop_client::conduct::{Order, Reading};
use pitstop_cs::{PolicySpec, Time};
use pitstop_fwd::engine::{DropReason, Engine, FaceProperties, Settings, Store};
use pitstop_fwd::link::Shaping;
use pitstop_wire::lp::Frame;

use super::wires::{End, Wire, Wires};
use crate::experiment::network::Network;
use crate::experiment::observed::Observed;
use crate::experiment::run::Run;
use crate::experiment::scenario::Scenario;
use crate::results::LinkRow;

struct Router {
    engine: Engine,
    is_on: bool,
    /// Only a strategy sends on a timer. Without one, expiry can wait for the next packet.
    has_timers: bool,
    /// The earliest time for which it is among the timers.
    armed: Option<Time>,
    /// Each neighbour, in order, with the wire to it.
    links: Vec<(usize, Wire)>,
}

impl Router {
    #[inline]
    fn catch_up(&mut self, now: Time, wires: &mut Wires) {
        while let Some(due) = self.engine.next_deadline().filter(|&due| due <= now) {
            self.engine.expire(due, wires);
        }
    }

    fn wire_to(&self, neighbour: usize) -> Wire {
        self.links[self.links.partition_point(|link| link.0 < neighbour)].1
    }
}

pub(super) struct Routers {
    /// By node.
    all: Vec<Router>,
    timers: BinaryHeap<Reverse<(Time, usize)>>,
    uncounted_refusals: u64,
}

impl Routers {
    /// Joined to each other, with no routes yet.
    pub(super) fn new(run: &Run<'_>, wires: &mut Wires) -> anyhow::Result<Self> {
        let network = &run.scenario.network;
        let mut all = Vec::new();
        for (node, (store, setup)) in run.stores()?.into_iter().zip(&network.setups).enumerate() {
            let mut settings = Settings::default();
            (settings.node, settings.seed) = (node as u64, store.seed);
            setup.limits.apply(&mut settings);
            let mut store = Store::new(&store.policy, store.capacity, store.seed);
            store.set_trace_keys(run.scenario.trace_keys.clone());
            let (mut engine, has_timers) =
                (Engine::new(&settings, store), setup.strategy.is_some());
            if let Some(strategy) = &setup.strategy {
                engine.set_strategy(&pitstop_wire::Name::root(), strategy.clone());
            }
            all.push(Router { engine, is_on: true, has_timers, armed: None, links: Vec::new() });
        }
        let mut routers = Self { all, timers: BinaryHeap::new(), uncounted_refusals: 0 };
        // In this order, each router meets its neighbours in theirs.
        for (a, b, shaping) in network.directions().filter(|(a, b, _)| a < b) {
            let wire = routers.join(End::Router(a), End::Router(b), shaping, wires);
            if network.is_reliable {
                wires.make_reliable(wire);
            }
            routers.all[a].links.push((b, wire));
            routers.all[b].links.push((a, wire.back()));
        }
        Ok(routers)
    }

    /// Returns the direction from `near` to `far`.
    pub(super) fn join(
        &mut self,
        near: End,
        far: End,
        shaping: Shaping,
        wires: &mut Wires,
    ) -> Wire {
        let wire = wires.join(near, far, shaping);
        for (end, wire) in [(near, wire), (far, wire.back())] {
            if let End::Router(node) = end {
                self.all[node].engine.set_face(wire.face(), FaceProperties::default());
            }
        }
        wire
    }

    /// `to_producer` is by producer.
    pub(super) fn add_routes(
        &mut self,
        scenario: &Scenario,
        to_producer: &[Wire],
        wires: &mut Wires,
    ) {
        for (node, router) in self.all.iter_mut().enumerate() {
            for (prefix, via, cost) in scenario.routes_of(node) {
                let own = || to_producer[scenario.network.producer_at(node)];
                let wire = via.map_or_else(own, |via| router.wire_to(via));
                router.engine.add_next_hop(Time(0), prefix, wire.face(), cost, wires);
            }
        }
    }

    #[inline]
    pub(super) fn receive(
        &mut self,
        now: Time,
        node: usize,
        wire: Wire,
        frame: &Frame<'_>,
        wires: &mut Wires,
    ) {
        let router = &mut self.all[node];
        if router.is_on {
            router.catch_up(now, wires);
            if let Some((next, key)) = wires.hand_to(&mut router.engine, wire, frame) {
                self.all[next].engine.store().prefetch(key);
            }
            self.arm(node);
        }
    }

    #[inline]
    fn arm(&mut self, node: usize) {
        let router = &mut self.all[node];
        if router.has_timers
            && let Some(due) = router.engine.next_deadline()
            && router.armed.is_none_or(|armed| due < armed)
        {
            router.armed = Some(due);
            self.timers.push(Reverse((due, node)));
        }
    }

    pub(super) fn is_off(&self, end: End) -> bool {
        matches!(end, End::Router(node) if !self.all[node].is_on)
    }

    #[inline]
    pub(super) fn next_timer(&self) -> Option<Time> {
        self.timers.peek().map(|Reverse((due, _))| *due)
    }

    pub(super) fn on_timer(&mut self, now: Time, wires: &mut Wires) {
        let Some(Reverse((due, node))) = self.timers.pop() else { return };
        // Another has been set in its place.
        if self.all[node].armed.take_if(|armed| *armed == due).is_some() {
            self.all[node].catch_up(now, wires);
            self.arm(node);
        }
    }

    pub(super) fn obey(&mut self, now: Time, node: usize, order: Order<'_>, wires: &mut Wires) {
        let router = &mut self.all[node];
        router.catch_up(now, wires);
        match order {
            Order::Shape { to, shaping } => wires.shape(router.wire_to(to), shaping),
            Order::Power(is_on) => {
                router.is_on = is_on;
                if !is_on {
                    router.engine.restart(now, wires);
                }
            }
            Order::Route { prefix, via, cost } => {
                let (face, Ok(prefix)) = (router.wire_to(via).face(), prefix.parse()) else {
                    return;
                };
                match cost {
                    Some(cost) => _ = router.engine.add_next_hop(now, &prefix, face, cost, wires),
                    None => router.engine.remove_next_hop(&prefix, face),
                }
            }
        }
        self.arm(node);
    }

    /// By node, with times from `start`.
    pub(super) fn read(
        &mut self,
        now: Time,
        start: Time,
        wires: &mut Wires,
    ) -> impl Iterator<Item = (usize, Reading)> {
        self.all.iter_mut().enumerate().map(move |(node, router)| {
            router.catch_up(now, wires);
            let ledger = router.engine.store().ledger();
            let reading = Reading {
                time: now.since(start),
                hits: ledger.stats().hits,
                misses: ledger.stats().misses,
                entries: ledger.entries(),
                pit_entries: router.engine.pit_entries() as u64,
                link_bytes: router.links.iter().map(|&(_, wire)| wires.load(wire).1).sum(),
            };
            (node, reading)
        })
    }

    /// A policy that an interpreter runs, if any router has one.
    pub(super) fn plugin(&self) -> Option<PolicySpec> {
        let mut policies = self.all.iter().map(|router| router.engine.store().ledger().spec());
        policies.find(|policy| !policy.digests().is_empty()).cloned()
    }

    /// Fails with the first error that a policy has caught.
    pub(super) fn check_policies(&self, network: &Network) -> anyhow::Result<()> {
        for (node, router) in self.all.iter().enumerate() {
            if let Some(error) = router.engine.store().ledger().errors().first {
                anyhow::bail!("router {}: {error}", network.name(node));
            }
        }
        Ok(())
    }

    fn refusals(&self) -> u64 {
        self.all.iter().map(|router| router.engine.drops(DropReason::PitFull)).sum()
    }

    pub(super) fn reset_counters(&mut self) {
        self.all.iter_mut().for_each(|router| router.engine.store_mut().reset_counters());
        self.uncounted_refusals = self.refusals();
    }

    /// What routers know of a run.
    pub(super) fn observe(&self, wires: &Wires, network: &Network) -> Observed {
        let ledgers = || self.all.iter().map(|router| router.engine.store().ledger());
        let links = self.all.iter().enumerate().flat_map(|(from, router)| {
            router.links.iter().map(move |&(to, wire)| {
                let (packets, bytes) = wires.load(wire);
                let [from, to] = [from, to].map(|node| network.name(node).to_owned());
                LinkRow { from, to, packets, bytes }
            })
        });
        Observed {
            stores: ledgers().map(|ledger| ledger.stats().clone()).collect(),
            entries: ledgers().map(|ledger| ledger.entries()).sum(),
            following: ledgers().find_map(|ledger| ledger.following()),
            links: links.collect(),
            pit_refusals: self.refusals() - self.uncounted_refusals,
            ..Observed::default()
        }
    }
}
