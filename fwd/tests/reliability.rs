//! Two link services with reliability, on a virtual clock.

use std::collections::BTreeMap;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_fwd::engine::{DropReason, FaceId};
use pitstop_fwd::link::{Conditions, Framing, LinkService, Reassembler, Shaping};
use pitstop_wire::lp::{Frame, Headers};
use pitstop_wire::{DataBuilder, Name};

const MTU: usize = 1400;

#[derive(Default)]
struct Outcome {
    /// The number of each packet that arrived, with the time.
    delivered: Vec<(u64, Time)>,
    /// Those with a packet or a piece that the first end made, lost or not.
    frames_with_payload: usize,
    given_up: usize,
}

/// One end sends `count` packets, one each `gap`, until nothing is left to do.
fn run(
    delay_ms: u64,
    loss: f64,
    both_ends: bool,
    size: usize,
    count: u64,
    gap: Duration,
) -> Outcome {
    let mut shaping = Shaping::default();
    (shaping.delay, shaping.loss) = (Duration::from_millis(delay_ms), loss);
    let mut ends = [0, 1].map(|end| {
        let mut link = LinkService::new(Framing::Datagrams, 7);
        link.shape(shaping, end);
        link.set_mtu(MTU);
        link.set_reliable(end == 0 || both_ends);
        link
    });
    let (mut outcome, mut reassembler) = (Outcome::default(), Reassembler::new(1 << 30));
    let (mut on_the_way, mut serial, mut sent) = (BTreeMap::new(), 0, 0);
    let mut now = Time(0);
    loop {
        let next_packet = (sent < count).then(|| Time(0) + gap * sent as u32);
        let arrival = on_the_way.first_key_value().map(|((at, _), _)| *at);
        let times = [next_packet, arrival, ends[0].next_deadline(), ends[1].next_deadline()];
        let Some((due, what)) =
            times.iter().zip(0..).filter_map(|(at, what)| at.zip(Some(what))).min()
        else {
            return outcome;
        };
        now = now.max(due);
        let mut carry = |frame: &Frame<'_>, size, at| {
            assert!(size <= MTU && size == frame.to_vec().len());
            outcome.frames_with_payload += usize::from(!frame.payload.is_empty());
            serial += 1;
            on_the_way.insert((at, serial), (usize::from(what != 3), frame.to_vec()));
            Ok(())
        };
        match what {
            0 => {
                let name = Name::root().with_number(50, sent);
                let data = DataBuilder::new(name.view()).content(&vec![0; size]).build();
                ends[0].send(now, Headers::default(), &data, Conditions::default(), &mut carry);
                sent += 1;
            }
            1 => {
                let (_, (to, wire)) = on_the_way.pop_first().unwrap();
                let whole =
                    ends[to].receive(now, FaceId(1).into(), &wire, &mut reassembler).unwrap();
                let number = |it: Frame<'_>| {
                    pitstop_wire::Data::parse(it.payload).ok()?.name.last()?.number(50)
                };
                outcome.delivered.extend(whole.map(|whole| (number(whole).unwrap(), now)));
            }
            _ => {
                let lost = |why| outcome.given_up += usize::from(why == DropReason::Unacknowledged);
                ends[what - 2].on_timer(now, carry, lost);
            }
        }
    }
}

const MS: Duration = Duration::from_millis(1);

#[test]
fn at_a_loss_of_a_tenth_nearly_all_arrives_and_nothing_twice() {
    for (size, both_ends) in [(100, true), (100, false), (1340, true), (8000, true)] {
        let mut delivered = run(5, 0.1, both_ends, size, 5000, MS).delivered;
        let count = delivered.len();
        delivered.sort_unstable();
        delivered.dedup_by_key(|(number, _)| *number);
        assert!(delivered.len() == count && count >= 4990, "{size}: {count}");
    }
}

#[test]
fn under_traffic_later_acks_reveal_a_loss_before_the_time_out() {
    let delivered = run(5, 0.1, true, 100, 5000, MS).delivered;
    let waits = delivered.iter().map(|&(number, at)| at.since(Time(0) + MS * number as u32));
    assert!(waits.filter(|wait| *wait > 100 * MS).count() < 10);
}

#[test]
fn a_clean_link_sends_nothing_twice_even_once_it_is_slower_than_the_first_time_out() {
    assert_eq!(run(5, 0.0, true, 100, 1000, MS).frames_with_payload, 1000);
    let slow = run(1500, 0.0, true, 100, 1000, 100 * MS);
    assert!(
        slow.delivered.len() == 1000 && slow.frames_with_payload < 1200,
        "{}",
        slow.frames_with_payload
    );
}

#[test]
fn a_dead_link_gives_each_frame_up() {
    let outcome = run(5, 1.0, true, 100, 20_000, MS / 100);
    assert_eq!((outcome.delivered.len(), outcome.given_up), (0, 20_000));
}
