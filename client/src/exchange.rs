//! Drives consumers, and with them a producer, from real sockets.

use std::time::Duration;

use pitstop_cs::Time;
use pitstop_os::{Clock, Peer};

use crate::traffic::{Crowd, Producer};
use crate::{Cancel, Connection, Sender, wait_on};

pub type LiveProducer = Producer<Option<Peer>>;

/// How long to wait for packets, given when there is other work.
fn patience(clock: Clock, deadlines: [Option<Time>; 2]) -> Duration {
    let earliest = deadlines.into_iter().flatten().min();
    earliest.map_or(Cancel::POLL, |due| due.since(clock.now()).min(Cancel::POLL))
}

/// Runs until the consumers are done or the work is cancelled. Consumer `n` has connection `n`,
/// and the producer, if there is one, has the last. `watch` is called often.
pub fn consume(
    clock: Clock,
    consumers: &mut Crowd<'_>,
    mut producer: Option<&mut LiveProducer>,
    connections: &mut [Connection],
    cancel: &Cancel,
    mut watch: impl FnMut(&mut Crowd<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let last = connections.len().saturating_sub(1);
    loop {
        let now = clock.now();
        consumers
            .poll(now, |index, headers, packet| connections[index].sender.send(headers, packet));
        if let Some(producer) = &mut producer {
            send_delayed(producer, now, &mut connections[last].sender);
        }
        watch(consumers)?;
        if consumers.is_done() || cancel.is_cancelled() {
            return consumers.take_failure().map_or(Ok(()), Err);
        }
        let deadlines =
            [consumers.next_deadline(), producer.as_ref().and_then(|p| p.next_deadline())];
        let ready = wait_on(connections, patience(clock, deadlines))?;
        let now = clock.now();
        for (index, connection) in
            connections.iter_mut().enumerate().filter(|(index, _)| ready[*index])
        {
            match &mut producer {
                Some(producer) if index == last => answer(producer, now, connection)?,
                _ => connection.receive(|_, _, frame| consumers.receive(now, index, frame))?,
            }
        }
    }
}

/// Waits a moment for Interests, and answers those that come.
pub fn produce(
    clock: Clock,
    producer: &mut LiveProducer,
    connection: &mut Connection,
) -> anyhow::Result<()> {
    if connection.wait(patience(clock, [producer.next_deadline(), None]))? {
        answer(producer, clock.now(), connection)?;
    }
    send_delayed(producer, clock.now(), &mut connection.sender);
    connection.flush()
}

fn answer(
    producer: &mut LiveProducer,
    now: Time,
    connection: &mut Connection,
) -> anyhow::Result<()> {
    connection.receive(|sender, peer, frame| {
        producer.receive(now, peer, frame, |peer, headers, packet| {
            sender.send_to(peer, headers, packet)
        });
    })
}

fn send_delayed(producer: &mut LiveProducer, now: Time, sender: &mut Sender) {
    producer.poll(now, |peer, headers, packet| sender.send_to(peer, headers, packet));
}
