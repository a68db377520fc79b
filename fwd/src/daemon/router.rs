//! The router's state, the way in for frames, and its one timer.

use std::cell::RefCell;
use std::io;
use std::net::SocketAddr;
use std::rc::{Rc, Weak};

use foldhash::HashMap;
use pitstop_cs::{Key, Registry, Time};
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::Frame;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::JoinHandle;

use super::Directory;
use super::links::{Links, Queues};
use super::log_limit::LogLimit;
use super::mgmt::Management;
use crate::config::Config;
use crate::engine::{DropReason, Engine, FaceId, Store};
use crate::link::Reassembler;
use crate::observer::{ShadowSpec, Tap};
use crate::rib::Rib;
use crate::sys::{Clock, Timer};
use crate::uri::Endpoint;

pub(super) type Shared = Rc<RefCell<Router>>;

pub(super) struct Router {
    pub(super) config: Config,
    pub(super) registry: Registry,
    pub(super) engine: Engine,
    pub(super) links: Links,
    pub(super) rib: Rib,
    pub(super) management: Management,
    pub(super) directory: Directory,
    pub(super) shadows: Vec<ShadowSpec>,
    /// The URIs that it listens on.
    pub(super) listeners: Vec<String>,
    pub(super) by_endpoint: HashMap<Endpoint, FaceId>,
    /// Open faces by [`Quota`](super::link::Quota).
    pub(super) face_counts: [u64; 3],
    pub(super) last_face: FaceId,
    pub(super) next_idle_check: Option<Time>,
    pub(super) log_limit: LogLimit,
    pub(super) clock: Clock,
    reassembler: Reassembler,
    timer: Rc<AsyncFd<Timer>>,
    armed_for: Option<Time>,
    this: Weak<RefCell<Router>>,
}

impl Router {
    pub(super) fn start(config: Config, registry: Registry) -> io::Result<Shared> {
        let mut settings = config.engine.clone();
        (settings.node, settings.seed, settings.secret) = rand::random();
        let store = Store::new(&config.store.policy, config.store.capacity, config.store.seed);
        let timer = Rc::new(crate::sys::register(Timer::new()?, Interest::READABLE)?);
        let tap = Tap::start()?;
        let shared = Rc::new_cyclic(|this| {
            RefCell::new(Router {
                engine: Engine::new(&settings, store),
                links: Links {
                    now: Time(0),
                    faces: HashMap::default(),
                    queues: Queues::default(),
                    tap,
                },
                reassembler: Reassembler::new(config.limits.reassembly_bytes),
                config,
                registry,
                rib: Rib::default(),
                management: Management::default(),
                directory: Directory::default(),
                shadows: Vec::new(),
                listeners: Vec::new(),
                by_endpoint: HashMap::default(),
                face_counts: [0; 3],
                last_face: FaceId::NULL,
                next_idle_check: None,
                log_limit: LogLimit::default(),
                clock: Clock::start(),
                timer: Rc::clone(&timer),
                armed_for: None,
                this: this.clone(),
            })
        });
        shared.borrow_mut().open_reserved_faces();
        shared.borrow().spawn(|router| async move {
            while let Ok(mut ready) = timer.readable().await {
                timer.get_ref().acknowledge();
                ready.clear_ready();
                router.borrow_mut().turn(Router::on_timer);
            }
        });
        Ok(shared)
    }

    pub(super) fn spawn<F: Future<Output = ()> + 'static>(
        &self,
        task: impl FnOnce(Shared) -> F,
    ) -> JoinHandle<()> {
        tokio::task::spawn_local(task(self.this.upgrade().expect("it is borrowed, so it is alive")))
    }

    /// Reads the clock once, does `work`, and then sends all that it led to. Nothing waits for
    /// a batch to fill.
    #[inline]
    pub(super) fn turn<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.links.now = self.clock.now();
        let result = work(self);
        loop {
            self.update_fib();
            if let Some((asker, interest)) = self.links.queues.commands.pop_front() {
                self.on_management_interest(asker, &interest);
            } else if !self.flush() {
                break;
            }
        }
        for (face, reason) in self.links.queues.drops.drain(..) {
            self.engine.count_drop(face, reason);
        }
        self.arm_timer();
        result
    }

    /// Returns whether a face was lost on the way, which makes more work.
    #[inline]
    fn flush(&mut self) -> bool {
        self.flush_udp();
        let mut lost_face = false;
        while let Some(face) = self.links.queues.streams_to_write.pop() {
            lost_face |= !self.write_stream(face);
        }
        lost_face
    }

    #[inline]
    pub(super) fn update_fib(&mut self) {
        for (prefix, face, cost) in std::mem::take(&mut self.rib.updates) {
            match cost {
                Some(cost) => {
                    _ = self.engine.add_next_hop(
                        self.links.now,
                        &prefix,
                        face,
                        cost,
                        &mut self.links,
                    )
                }
                None => self.engine.remove_next_hop(&prefix, face),
            }
        }
    }

    /// Tells the engine of a frame that is soon to come.
    #[inline]
    pub(super) fn foresee(&self, wire: &[u8]) -> Option<Key> {
        self.engine.foresee(Frame::parse(wire).ok()?.payload)
    }

    /// Takes one datagram, or one element of a stream, with its key if it was foreseen.
    #[inline]
    pub(super) fn on_frame(&mut self, face: FaceId, wire: &[u8], key: Option<Key>) {
        if wire.len() > MAX_PACKET_SIZE {
            return self.engine.count_drop(face, DropReason::Oversized);
        }
        let dropped = match Frame::parse(wire) {
            Ok(frame) if frame.payload.is_empty() => return,
            Ok(frame) if frame.piece.is_some() => return self.on_fragment(face, &frame),
            Ok(frame) => {
                let links = &mut self.links;
                self.engine
                    .dispatch(links.now, face, &frame.headers, frame.payload, key, links)
                    .err()
            }
            Err(_) => Some(DropReason::Malformed),
        };
        if let Some(reason) = dropped {
            self.engine.count_drop(face, reason);
        }
    }

    fn on_fragment(&mut self, face: FaceId, frame: &Frame<'_>) {
        let now = self.links.now;
        match frame.piece.map_or(Ok(None), |piece| self.reassembler.add(now, face, piece, frame)) {
            Ok(whole) => {
                if let Some(frame) = whole.as_deref().and_then(|whole| Frame::parse(whole).ok()) {
                    self.engine.receive(now, face, &frame.headers, frame.payload, &mut self.links);
                }
            }
            Err(reason) => self.engine.count_drop(face, reason),
        }
        self.expire_fragments();
    }

    fn expire_fragments(&mut self) {
        for face in self.reassembler.expire(self.links.now) {
            self.engine.count_drop(face, DropReason::Reassembly);
        }
    }

    /// The timer is moved only forward in time, so most turns make no system call for it.
    #[inline]
    fn arm_timer(&mut self) {
        let deadlines = [
            self.engine.next_deadline(),
            self.links.queues.next_release(),
            self.links.tap.next_deadline(),
            self.reassembler.next_deadline(),
            self.rib.next_deadline(),
            self.next_idle_check,
        ];
        let Some(earliest) = deadlines.into_iter().flatten().min() else { return };
        if self.armed_for.is_none_or(|armed| earliest < armed)
            && self.timer.get_ref().set(earliest.since(self.clock.now())).is_ok()
        {
            self.armed_for = Some(earliest);
        }
    }

    fn on_timer(&mut self) {
        let now = self.links.now;
        let is_due = |deadline: Option<Time>| deadline.is_some_and(|deadline| deadline <= now);
        self.armed_for = None;
        self.links.release_delayed();
        self.engine.expire(now, &mut self.links);
        self.expire_fragments();
        self.rib.expire(now);
        if is_due(self.next_idle_check) {
            self.close_idle_faces();
        }
        if is_due(self.links.tap.next_deadline()) {
            self.links.tap.flush();
        }
    }

    pub(super) fn listen_http(&mut self, address: SocketAddr) -> io::Result<()> {
        let (ask, mut questions) = tokio::sync::mpsc::channel(1);
        let bound = crate::web::serve(
            address,
            self.config.limits.http_connections,
            ask,
            self.directory.clone(),
        )?;
        self.note_listener(format!("http://{bound}"));
        self.links.tap.tell(|observer| observer.count_names());
        self.spawn(|router| async move {
            while let Some(answer) = questions.recv().await {
                let status = router.borrow_mut().status();
                let _ = answer.send(status.await);
            }
        });
        Ok(())
    }

    pub(super) fn note_listener(&mut self, uri: String) {
        tracing::info!("listening on {uri}");
        self.listeners.push(uri);
    }
}
