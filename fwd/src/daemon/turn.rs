//! A turn of the forwarding thread: some work, and then all that it led to.

use std::cell::RefCell;
use std::io;
use std::rc::{Rc, Weak};

use pitstop_cs::{Registry, Time};
use pitstop_os::{self as os, Clock, Timer};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::mgmt::{Deferred, Management};
use super::router::Router;
use super::{apply, learning};
use crate::config::Config;
use crate::engine::strategy::Strategies;
use crate::transport::Host;

/// A running router. Its tasks share it without locks, and never hold it across an `await`.
pub(super) struct Daemon(Rc<RefCell<Option<Running>>>);

struct Running {
    router: Router,
    management: Management,
    host: Rc<Host>,
    clock: Clock,
    timer: Rc<AsyncFd<Timer>>,
    armed_for: Option<Time>,
}

/// A handle for tasks, which must not keep the router from ending.
#[derive(Clone)]
pub(super) struct Handle(Weak<RefCell<Option<Running>>>);

impl Daemon {
    pub(super) fn start(
        config: Config,
        registry: Registry,
        strategies: Strategies,
    ) -> io::Result<Self> {
        let daemon = Self(Rc::default());
        let handle = daemon.handle();
        let host = Rc::new(Host::new(move |work| _ = handle.turn(|router| work(router))));
        let timer = Rc::new(os::register(Timer::new()?, Interest::READABLE)?);
        let management = Management::new();
        let router = Router::new(config, registry, strategies, &host, management.commands())?;
        let (clock, handle) = (Clock::start(), daemon.handle());
        daemon.0.replace(Some(Running {
            router,
            management,
            host,
            clock,
            timer: Rc::clone(&timer),
            armed_for: None,
        }));
        tokio::task::spawn_local(async move {
            while let Ok(mut ready) = timer.readable().await {
                timer.get_ref().acknowledge();
                ready.clear_ready();
                handle.run(|running| {
                    running.armed_for = None;
                    running.router.on_timer();
                    running.management.on_timer(&mut running.router);
                });
            }
        });
        Ok(daemon)
    }

    pub(super) fn handle(&self) -> Handle {
        Handle(Rc::downgrade(&self.0))
    }

    pub(super) fn turn<T>(&self, work: impl FnOnce(&mut Router) -> T) -> T {
        self.handle().turn(work).expect("it runs for as long as this value lives")
    }
}

impl Handle {
    /// Reads the clock once, does `work`, and then sends all that it led to. Nothing waits for
    /// a batch to fill. `None` if the router has ended.
    #[inline]
    pub(super) fn turn<T>(&self, work: impl FnOnce(&mut Router) -> T) -> Option<T> {
        self.run(|running| work(&mut running.router))
    }

    #[inline]
    fn run<T>(&self, work: impl FnOnce(&mut Running) -> T) -> Option<T> {
        let shared = self.0.upgrade()?;
        let mut running = shared.borrow_mut();
        let running = running.as_mut()?;
        running.router.forwarder.faces.now = running.clock.now();
        let result = work(running);
        running.settle();
        while let Some(wait) = running.management.next_deferred() {
            self.clone().finish_after(wait);
        }
        running.arm_timer();
        Some(result)
    }

    fn finish_after(self, wait: Deferred) {
        tokio::task::spawn_local(async move {
            let finish = wait.await;
            self.run(|running| running.management.finish(&mut running.router, finish));
        });
    }
}

impl Running {
    fn settle(&mut self) {
        let router = &mut self.router;
        loop {
            if !router.forwarder.faces.lessons.is_empty() {
                learning::learn(router);
            }
            while let Some(key) = router.appeared.pop() {
                apply::apply_to_face(router, &key);
            }
            router.forwarder.update_fib();
            if let Some((face, event)) = self.host.next_event() {
                router.forwarder.on_event(face, event);
            } else if !self.management.serve_next(router) && !router.forwarder.faces.flush_all() {
                break;
            }
        }
        router.count_drops();
    }

    /// The timer is moved only forward in time, so most turns make no system call for it.
    fn arm_timer(&mut self) {
        let deadlines = [self.router.next_deadline(), self.management.next_deadline()];
        let Some(earliest) = deadlines.into_iter().flatten().min() else { return };
        if self.armed_for.is_none_or(|armed| earliest < armed)
            && self.timer.get_ref().set(earliest.since(self.clock.now())).is_ok()
        {
            self.armed_for = Some(earliest);
        }
    }
}
