//! A run under virtual time, on the engine, consumer and producer that run live.

mod routers;
mod wires;

use anyhow::ensure;
use pitstop_client::conduct::{Happening, Programme, Sampler};
use pitstop_client::traffic::{Crowd, Producer, ProducerSettings};
use pitstop_cs::Time;
use pitstop_fwd::link::{Reassembler, Shaping};

use super::network::Network;
use super::observed::Observed;
use super::request_log::RequestLog;
use super::run::{Run, Watch};
use super::traffic::Phase;
use routers::Routers;
use wires::{End, Wire, Wires};

/// Events between two looks at the progress, the log and the cancel switch.
const CHECK_EVERY: u64 = 1 << 14;
const REASSEMBLY_BYTES: u64 = 256 << 20;
const NEVER: Time = Time(u64::MAX);

struct Simulation {
    now: Time,
    wires: Wires,
    reassembler: Reassembler,
    routers: Routers,
    /// One stands for all, and answers on the wire that it is given.
    producer: Producer<Wire>,
    /// Each consumer's wire to its router.
    uplinks: Vec<Wire>,
    conduct: Conducting,
    /// When consumers or the producer next have work, and whether the consumers have finished.
    /// Most packets go between routers, and change neither.
    applications_due: Time,
    is_done: bool,
}

/// The events and samples, with when they next have work, so that waiting for that costs nothing.
struct Conducting {
    start: Time,
    programme: Programme,
    sampler: Sampler,
    next_time: Time,
    next_count: u64,
}

impl Conducting {
    fn new(start: Time, programme: Programme, sampler: Sampler) -> Self {
        Self { start, programme, sampler, next_time: start, next_count: u64::MAX }
    }
}

pub(super) fn run(
    run: &Run<'_>,
    log: Option<&mut RequestLog>,
    watch: &Watch<'_>,
) -> anyhow::Result<Observed> {
    let (scenario, mut simulation) = (run.scenario, Simulation::new(run)?);
    let mut crowd = run.crowd(Phase::WarmUp, run.blank_tallies(), run.seed, false)?;
    simulation.serve(&scenario.network, &mut crowd, None, watch)?;

    simulation.reset_counters();
    let (programme, sampler) = (scenario.programme(), scenario.sampling.sampler());
    simulation.conduct = Conducting::new(simulation.now, programme, sampler);
    let tallies = run.restarted(crowd.into_tallies());
    let mut crowd = run.crowd(Phase::Counted, tallies, run.seed, log.is_some())?;
    simulation.serve(&scenario.network, &mut crowd, log, watch)?;

    let Simulation { now, mut wires, mut routers, producer, mut conduct, .. } = simulation;
    let mut observed = routers.observe(&wires, &scenario.network);
    conduct.sampler.finish(routers.read(now, conduct.start, &mut wires));
    (observed.record.happened, observed.record.series) =
        (conduct.programme.happened, conduct.sampler.series);
    observed.tallies = crowd.into_tallies();
    observed.producer_requests = producer.served.interests;
    Ok(observed)
}

impl Simulation {
    fn new(run: &Run<'_>) -> anyhow::Result<Self> {
        let (scenario, mut wires) = (run.scenario, Wires::new(run.seed));
        let mut routers = Routers::new(run, &mut wires)?;
        let mut attach = |near, far| routers.join(near, far, Shaping::default(), &mut wires);
        let consumers = scenario.traffic.consumer_nodes().enumerate();
        let uplinks = consumers
            .map(|(index, node)| attach(End::Consumer(index), End::Router(node)))
            .collect();
        let producers = scenario.network.producers.iter();
        let to_producer: Vec<_> =
            producers.map(|&node| attach(End::Router(node), End::Producer)).collect();
        routers.add_routes(scenario, &to_producer, &mut wires);
        Ok(Self {
            now: Time(0),
            wires,
            reassembler: Reassembler::new(REASSEMBLY_BYTES),
            routers,
            producer: Producer::new(ProducerSettings { signs: false, ..scenario.producer.clone() }),
            uplinks,
            conduct: Conducting::new(Time(0), Programme::default(), Sampler::default()),
            applications_due: NEVER,
            is_done: false,
        })
    }

    fn reset_counters(&mut self) {
        self.routers.reset_counters();
        self.wires.reset_loads();
        self.producer.served = Default::default();
    }

    fn serve(
        &mut self,
        network: &Network,
        crowd: &mut Crowd<'_>,
        mut log: Option<&mut RequestLog>,
        Watch { progress, cancel }: &Watch<'_>,
    ) -> anyhow::Result<()> {
        let (mut reported, plugin) = (0, self.routers.plugin());
        self.carry_out(0);
        self.poll(crowd);
        loop {
            let mut steps = || (0..CHECK_EVERY).all(|_| !self.is_done && self.step(crowd));
            let goes_on = if let Some(policy) = &plugin { policy.in_scope(steps) } else { steps() };
            ensure!(!cancel.is_cancelled(), "cancelled");
            self.routers.check_policies(network)?;
            progress(crowd.ended() - std::mem::replace(&mut reported, crowd.ended()));
            if let Some(log) = &mut log {
                crowd.drain_log().try_for_each(|ended| log.add(&ended))?;
            }
            if !goes_on {
                return Ok(());
            }
        }
    }

    /// Does the next thing, if there is any. At equal times a packet comes before a timer.
    #[inline]
    fn step(&mut self, crowd: &mut Crowd<'_>) -> bool {
        let or_never = |time: Option<Time>| time.unwrap_or(NEVER);
        let arrival = or_never(self.wires.next_arrival());
        let applications = self.applications_due;
        let (router, conduct) = (or_never(self.routers.next_timer()), self.conduct.next_time);
        let link = or_never(self.wires.next_timer());
        let timer = applications.min(router).min(conduct).min(link);
        if arrival.min(applications) == NEVER {
            return false;
        }
        if arrival <= timer {
            self.deliver(arrival, crowd);
            return true;
        }
        self.now = self.now.max(timer);
        self.wires.now = self.now;
        if timer == conduct {
            self.carry_out(crowd.started());
        } else if timer == router {
            self.routers.on_timer(self.now, &mut self.wires);
        } else if timer == link {
            self.wires.on_timer();
        } else {
            self.poll(crowd);
        }
        true
    }

    #[inline]
    fn poll(&mut self, crowd: &mut Crowd<'_>) {
        self.wires.now = self.now;
        crowd.poll(self.now, |index, headers, packet| {
            self.wires.put(self.uplinks[index], headers, packet)
        });
        self.producer.poll(self.now, |wire, headers, packet| self.wires.put(wire, headers, packet));
        let due = |deadline: Option<Time>| deadline.unwrap_or(NEVER);
        self.applications_due = due(crowd.next_deadline()).min(due(self.producer.next_deadline()));
        self.is_done = crowd.is_done();
        if crowd.started() >= self.conduct.next_count {
            self.carry_out(crowd.started());
        }
    }

    /// Carries out the events that are due, and takes a sample if it is time.
    #[cold]
    fn carry_out(&mut self, requests: u64) {
        let Self { now, wires, routers, conduct, .. } = self;
        let time = now.since(conduct.start);
        conduct.programme.poll(Happening { time, requests }, |node, order| {
            routers.obey(*now, node, order, wires);
        });
        if conduct.sampler.next().is_some_and(|due| due <= time) {
            conduct.sampler.add(time, routers.read(*now, conduct.start, wires));
        }
        let (time, count) = conduct.programme.next();
        let time = time.into_iter().chain(conduct.sampler.next()).min();
        conduct.next_time = time.map_or(NEVER, |time| conduct.start + time);
        conduct.next_count = count.unwrap_or(u64::MAX);
    }

    #[inline]
    fn deliver(&mut self, now: Time, crowd: &mut Crowd<'_>) {
        let Some((wire, end, bytes)) = self.wires.take() else { return };
        (self.now, self.wires.now) = (now, now);
        // A router that is off acknowledges nothing.
        if bytes.is_encoded && self.routers.is_off(end) {
            return self.wires.recycle(bytes);
        }
        match (&self.wires.unwrap(wire, &bytes, &mut self.reassembler), end) {
            (None, _) => {}
            (Some(frame), End::Router(node)) => {
                self.routers.receive(now, node, wire, frame, &mut self.wires);
            }
            (Some(frame), End::Producer) => {
                self.producer.receive(now, wire.back(), frame, |wire, headers, packet| {
                    self.wires.put(wire, headers, packet)
                });
                let reply = self.producer.next_deadline().unwrap_or(NEVER);
                self.applications_due = self.applications_due.min(reply);
            }
            (Some(frame), End::Consumer(index)) => {
                crowd.receive(now, index, frame);
                self.poll(crowd);
            }
        }
        self.wires.recycle(bytes);
    }
}
