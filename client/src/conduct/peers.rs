//! How the machines of one run start together, and know how far the others are.
//!
//! Each repeats its state to all in a datagram, so a lost one does no harm. They need no common clock.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::Cancel;

/// How long a machine waits for the others to start.
const MEETING: Duration = Duration::from_secs(20);
/// One that is silent for so long is not waited for.
const SILENCE: Duration = Duration::from_secs(5);
const REPEAT: Duration = Duration::from_millis(5);

/// The machines of a run, as one of them sees it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Peers {
    pub own: SocketAddr,
    pub others: Vec<SocketAddr>,
    /// Tells this run's datagrams from any others.
    pub token: u64,
}

#[derive(Clone, Copy, Default)]
struct State {
    heard: Option<Instant>,
    started: u64,
    is_done: bool,
}

pub(super) struct Meeting {
    peers: Peers,
    socket: UdpSocket,
    /// By peer.
    states: Vec<State>,
    next_word: Instant,
}

impl Meeting {
    /// Returns once all have been heard, or it is clear that some will not be.
    pub(super) fn gather(peers: Peers, cancel: &Cancel) -> io::Result<Self> {
        let socket = UdpSocket::bind(peers.own)?;
        socket.set_nonblocking(true)?;
        let (states, start) = (vec![State::default(); peers.others.len()], Instant::now());
        let mut meeting = Self { peers, socket, states, next_word: start };
        loop {
            meeting.exchange(0, false);
            if meeting.is_complete() || start.elapsed() > MEETING || cancel.is_cancelled() {
                return Ok(meeting);
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.states.iter().all(|state| state.heard.is_some())
    }

    /// Takes this machine's state. Returns the requests started on all, and whether all are done.
    pub(super) fn exchange(&mut self, started: u64, is_done: bool) -> (u64, bool) {
        let (now, mut heard) = (Instant::now(), [[0; 8]; 3]);
        // Bounded, so that a flood cannot hold up the events.
        for _ in 0..1024 {
            let Ok((_, from)) = self.socket.recv_from(heard.as_flattened_mut()) else { break };
            let [token, started, is_done] = std::mem::take(&mut heard).map(u64::from_be_bytes);
            let peer = self.peers.others.iter().position(|&peer| peer == from);
            if let Some(state) = peer.filter(|_| token == self.peers.token) {
                let state = &mut self.states[state];
                (state.heard, state.started) = (Some(now), state.started.max(started));
                state.is_done |= is_done > 0;
            }
        }
        let is_busy = |it: &State| !it.is_done && it.heard.is_some_and(|at| now < at + SILENCE);
        let are_all_done = is_done && !self.states.iter().any(is_busy);
        if now >= self.next_word || are_all_done {
            let word = [self.peers.token, started, is_done.into()].map(u64::to_be_bytes);
            self.peers
                .others
                .iter()
                .for_each(|to| _ = self.socket.send_to(word.as_flattened(), to));
            self.next_word = now + REPEAT;
        }
        (self.states.iter().fold(started, |sum, it| sum.saturating_add(it.started)), are_all_done)
    }
}
