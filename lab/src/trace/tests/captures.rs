use etherparse::PacketBuilder;
use pitstop_wire::lp::{Frame, Headers, NackReason, Piece};
use pitstop_wire::{DataBuilder, InterestBuilder, Name};
use serde_json::json;

use super::*;

/// The last byte of each one's address.
const CONSUMER: u8 = 1;
const ROUTER: u8 = 2;
const PRODUCER: u8 = 3;

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn interest(uri: &str, nonce: u32) -> Vec<u8> {
    InterestBuilder::new(name(uri).view()).nonce(nonce).build().to_vec()
}

/// Of exactly `size` bytes.
fn data(uri: &str, size: usize) -> Vec<u8> {
    let build = |len| DataBuilder::new(name(uri).view()).content(&vec![5; len]).build().to_vec();
    build(2 * size - build(size).len())
}

fn nack(uri: &str, nonce: u32) -> Vec<u8> {
    Frame::new(Headers::default().with_nack(NackReason::NoRoute), &interest(uri, nonce)).to_vec()
}

fn ethernet(from: u8, to: u8, kind: u16, payload: &[u8]) -> Vec<u8> {
    [&[2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from][..], &kind.to_be_bytes(), payload].concat()
}

fn udp(from: u8, to: u8, payload: &[u8]) -> Vec<u8> {
    let mut ip = Vec::new();
    let builder = PacketBuilder::ipv4([10, 0, 0, from], [10, 0, 0, to], 9).udp(7, 7);
    builder.write(&mut ip, payload).unwrap();
    ethernet(from, to, 0x0800, &ip)
}

fn tcp(from: u8, to: u8, sequence: u32, ack: u32, payload: &[u8]) -> Vec<u8> {
    let mut ip = Vec::new();
    let builder = PacketBuilder::ipv4([10, 0, 0, from], [10, 0, 0, to], 9).tcp(7, 7, sequence, 9);
    builder.ack(ack).write(&mut ip, payload).unwrap();
    ethernet(from, to, 0x0800, &ip)
}

/// A frame of [`udp`] in pieces of `len` bytes, as IPv4 or IPv6 has them.
fn ip_fragments(frame: &[u8], id: u16, len: usize, is_v6: bool) -> Vec<Vec<u8>> {
    let (header, payload) = frame[14..].split_at(20);
    let fragment = |(index, piece): (usize, &[u8])| {
        let (offset, has_more) = ((index * len) as u16, (index + 1) * len < payload.len());
        let address = |at: usize| [&[0xfd; 15][..], &header[at..=at]].concat();
        let (size, id) = (piece.len() as u16, id.to_be_bytes());
        if is_v6 {
            let fixed = [&[0x60, 0, 0, 0][..], &(size + 8).to_be_bytes(), &[44, 9]].concat();
            let place = (offset | u16::from(has_more)).to_be_bytes();
            let parts =
                [&fixed[..], &address(15), &address(19), &[17, 0], &place, &[0, 0], &id, piece];
            return ethernet(0, 0, 0x86dd, &parts.concat());
        }
        let place = (offset / 8 + (u16::from(has_more) << 13)).to_be_bytes();
        let parts = [&header[..2], &(size + 20).to_be_bytes(), &id, &place, &header[8..], piece];
        ethernet(0, 0, 0x0800, &parts.concat())
    };
    payload.chunks(len).enumerate().map(fragment).collect()
}

fn link_fragments(packet: &[u8], first: u64, len: usize) -> Vec<Vec<u8>> {
    let count = packet.len().div_ceil(len) as u64;
    let fragment = |(bytes, index)| {
        let piece = Piece { sequence: first + index, index, count };
        Frame::fragment(Headers::default(), piece, bytes).to_vec()
    };
    packet.chunks(len).zip(0..).map(fragment).collect()
}

/// The frames are a millisecond apart, and at most `snap` bytes of each are kept.
fn pcap_of(link: u32, snap: usize, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut file =
        [0xa1b2_c3d4, 0x0004_0002, 0, 0, snap as u32, link].map(u32::to_le_bytes).concat();
    for (frame, millis) in frames.iter().zip(0..) {
        let kept = &frame[..frame.len().min(snap)];
        let fields = [millis / 1000, millis % 1000 * 1000, kept.len() as u32, frame.len() as u32];
        file.extend([fields.map(u32::to_le_bytes).as_flattened(), kept].concat());
    }
    file
}

fn pcap(frames: &[Vec<u8>]) -> Vec<u8> {
    pcap_of(1, 65_535, frames)
}

/// Big-endian, with times in milliseconds.
fn pcapng(frames: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind: u32, fields: &[u32], bytes: &[u8]| {
        let mut body: Vec<_> = fields.iter().flat_map(|field| field.to_be_bytes()).collect();
        body.extend(bytes);
        body.resize(body.len().next_multiple_of(4), 0);
        let len = (body.len() as u32 + 12).to_be_bytes();
        [&kind.to_be_bytes()[..], &len, &body, &len].concat()
    };
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1 << 16, !0, !0], &[]);
    file.extend(block(1, &[1 << 16, 0, 0x0009_0001, 3 << 24, 0], &[]));
    for (frame, millis) in frames.iter().zip(0..) {
        file.extend(block(6, &[0, 0, millis, frame.len() as u32, frame.len() as u32], frame));
    }
    file
}

/// As a router sees a miss and then a hit.
fn miss_and_hit(frame: fn(u8, u8, &[u8]) -> Vec<u8>) -> Vec<Vec<u8>> {
    vec![
        frame(CONSUMER, ROUTER, &interest("/a", 1)),
        frame(ROUTER, PRODUCER, &interest("/a", 1)),
        frame(PRODUCER, ROUTER, &data("/a", 100)),
        frame(ROUTER, CONSUMER, &data("/a", 100)),
        frame(CONSUMER, ROUTER, &interest("/a", 2)),
        frame(ROUTER, CONSUMER, &data("/a", 100)),
    ]
}

fn on_side(file: &[u8], side: &str) -> Vec<String> {
    read_with(file, &options(json!({"side": side}))).unwrap().0
}

#[test]
fn a_forwarded_interest_counts_once_on_the_side_that_is_chosen() {
    for file in [pcap(&miss_and_hit(udp)), pcapng(&miss_and_hit(udp))] {
        assert_eq!(requests(&file), ["/a 100 10.0.0.1:7"; 2]);
        assert_eq!(on_side(&file, "10.0.0.2"), requests(&file));
        assert_eq!(on_side(&file, "upstream"), ["/a 100 10.0.0.2:7"]);
        assert_eq!(on_side(&file, "10.0.0.3:7,::1"), ["/a 100 10.0.0.2:7"]);
        assert_eq!(warnings(&file), [""; 0]);

        let mut trace = Trace::from_reader("t", Cursor::new(file), &Default::default()).unwrap();
        let mut fetch_time = || trace.next_record().unwrap().unwrap().fetch_time;
        assert_eq!([fetch_time(), fetch_time()], [Some(Duration::from_millis(2)); 2], "the miss's");
    }
    let error = read_with(b"a\n", &options(json!({"side": "upstream"}))).unwrap_err();
    assert!(error.contains("--side is for pcap and ndndump"), "{error}");
}

#[test]
fn every_link_type_and_ethernet_itself_carry_ndn() {
    let padded = |from, to, packet: &[u8]| ethernet(from, to, 0x8624, &[packet, &[0; 9]].concat());
    assert_eq!(requests(pcap(&miss_and_hit(padded))), ["/a 100 02:00:00:00:00:01"; 2]);
    let vlan = [&[0; 12][..], &[0x81, 0, 0, 5, 8, 0]].concat();
    let (cooked, cooked_2) = ([&[0; 14][..], &[8, 0]].concat(), [&[8][..], &[0; 19]].concat());
    for (link, header) in [
        (1, vlan),
        (113, cooked),
        (276, cooked_2),
        (0, vec![2, 0, 0, 0]),
        (101, vec![]),
        (9, vec![0, 0x21]),
    ] {
        let frames: Vec<_> =
            miss_and_hit(udp).iter().map(|it| [&header, &it[14..]].concat()).collect();
        assert_eq!(requests(pcap_of(link, 9999, &frames)), ["/a 100 10.0.0.1:7"; 2], "{link}");
    }
    assert_refused(pcap_of(127, 9999, &miss_and_hit(udp)), "link type that is not read");
}

#[test]
fn only_what_a_store_would_see_is_a_request_and_only_what_it_would_keep_has_a_size() {
    let prefix = InterestBuilder::new(name("/p").view()).nonce(5).can_be_prefix(true).build();
    let ask = |packet: &[u8]| udp(CONSUMER, ROUTER, packet);
    let answer = |packet: &[u8]| udp(ROUTER, CONSUMER, packet);
    let file = pcap(&[
        ask(&interest("/localhost/nfd", 1)),
        ask(b"\x05\x02 is not NDN"),
        // One datagram, as offload joins them.
        ask(&[
            interest("/refused", 2),
            interest("/retried", 3),
            interest("/p", 4),
            prefix.to_vec(),
        ]
        .concat()),
        udp(PRODUCER, ROUTER, &nack("/retried", 3)),
        answer(&nack("/refused", 2)),
        answer(&data("/refused", 90)),
        answer(&data("/retried", 90)),
        answer(&data("/p/v=1", 99)),
    ]);
    let keys: Vec<_> = requests(file).iter().map(|it| it.replace(" 10.0.0.1:7", "")).collect();
    assert_eq!(keys, ["/refused ", "/retried 90", "/p ", "/p/v=1 99"]);
}

#[test]
fn data_that_comes_after_the_lifetime_answers_nothing() {
    let brief = InterestBuilder::new(name("/a").view()).lifetime(Duration::ZERO).nonce(1).build();
    let file = pcap(&[udp(CONSUMER, ROUTER, &brief), udp(ROUTER, CONSUMER, &data("/a", 100))]);
    assert_eq!(read_with(&file, &Default::default()).unwrap().1.unanswered, 1);
}

#[test]
fn a_packet_seen_on_two_interfaces_is_one_but_a_kept_nonce_is_two() {
    let twice: Vec<_> = miss_and_hit(udp).into_iter().flat_map(|it| [it.clone(), it]).collect();
    assert_eq!(requests(pcap(&twice)).len(), 2);
    assert_eq!(on_side(&pcap(&twice), "upstream").len(), 1);
    assert_eq!(requests(pcap(&[miss_and_hit(udp), miss_and_hit(udp)].concat())).len(), 4);
}

#[test]
fn what_a_capture_lacks_is_warned_of() {
    let frames = miss_and_hit(udp);
    assert_eq!(requests(pcap_of(1, 60, &frames)), requests(pcap(&frames)), "a start is enough");
    assert_refused(pcap_of(1, 48, &frames), "cut short by the snap length");
    let whole = pcap(&frames);
    assert_warns(&whole[..whole.len() - 5], "cut off inside a packet");
    assert_warns(pcap(&[frames[0].clone(), frames[4].clone()]), "2 requests taken as answered");
    let elsewhere = udp(CONSUMER, PRODUCER, &interest("/b", 9));
    assert_warns(pcap(&[&frames[..], &[elsewhere]].concat()), "several addresses");

    let long = udp(CONSUMER, ROUTER, &interest(&"/long".repeat(20), 9));
    let first_only = &ip_fragments(&long, 1, 64, false)[..1];
    assert_warns(pcap(&[&frames[..], first_only].concat()), "1 NDN packet lacked a fragment");
    let handshake = tcp(CONSUMER, ROUTER, 0, 0, b"GET / HTTP/1.1\r\nSec-WebSocket-Key: x\r\n\r\n");
    assert_refused(pcap(&[handshake]), "WebSocket");
    let mut damaged = whole;
    damaged[32..36].fill(0xff);
    assert_refused(damaged, "damaged");
}

#[test]
fn a_stream_is_found_again_after_a_part_that_the_capture_missed() {
    let stream =
        [interest("/a", 1), interest("/b", 2), interest("/c", 3), interest("/d", 4)].concat();
    let len = stream.len() / 4;
    let part = |from: usize, to: usize| tcp(CONSUMER, ROUTER, from as u32, 0, &stream[from..to]);
    let answer = tcp(ROUTER, CONSUMER, 0, stream.len() as u32, &data("/d", 100));
    let file = pcap(&[part(3, 2 * len + 4), part(2 * len + 6, 4 * len), answer]);
    assert_eq!(requests(&file), ["/b  10.0.0.1:7", "/d 100 10.0.0.1:7"]);
    assert_warns(&file, "missing from the capture");
}

#[test]
fn ndndump_s_text_is_read_like_a_capture() {
    let text = "ndndump: listening on eth0, link-type EN10MB (Ethernet)\n\
        1.0 IP 10.0.0.1 > 10.0.0.2, UDP, length 36, INTEREST: /a?CanBePrefix&Nonce=0a&Lifetime=900\n\
        1.1 IP 10.0.0.2 > 10.0.0.3, UDP, length 44, NDNLPv2, INTEREST: /a?CanBePrefix&Nonce=0a\n\
        1.2 IP 10.0.0.3 > 10.0.0.2, UDP, length 403, DATA: /a/1\n\
        1.3 IP6 ::1 > ::2, UDP, length 36, INTEREST: /b?Nonce=0b\n\
        1.4 IP6 ::2 > ::1, UDP, length 40, NDNLPv2, NACK (NoRoute): /b?Nonce=0b\n\
        1.5 Ethernet, NDNLPv2 idle\n\
        1.6 Ethernet, INTEREST: /c?Nonce=0c\n";
    assert_eq!(requests(text), ["/a/1 403 10.0.0.1", "/b  ::1", "/c"]);
    assert_eq!(each_record(text, |r| r.answered), [true, false, false]);
    let in_pieces = format!("{text}1.7 Ethernet, NDNLPv2 fragment\n");
    assert_eq!(each_record(&in_pieces, |r| r.answered), [true, false, true]);
    assert_warns(in_pieces, "a pcap file has them whole");
}

/// Each packet of `exchanges` with its sender and receiver.
fn packets(exchanges: &[(String, usize)]) -> Vec<(u8, u8, Vec<u8>)> {
    let both = |((uri, size), nonce): (&(String, usize), u32)| {
        [(CONSUMER, ROUTER, interest(uri, nonce)), (ROUTER, CONSUMER, data(uri, *size))]
    };
    exchanges.iter().zip(1..).flat_map(both).collect()
}

proptest! {
    #[test]
    fn however_packets_are_cut_and_reordered_the_requests_are_the_same(
        exchanges in prop::collection::vec(("(/[a-c]{1,9}){1,4}", 400..900usize), 1..6),
        len in (2..40usize).prop_map(|eighths| eighths * 8),
        start in prop::sample::select(&[0, u32::MAX - 500][..]),
        is_reversed: bool,
    ) {
        let ordered = |mut pieces: Vec<Vec<u8>>| {
            pieces[usize::from(!is_reversed)..].reverse();
            pieces
        };
        let mut ways: [Vec<Vec<u8>>; 5] = Default::default();
        let mut sent = [start; 4];
        for ((from, to, packet), id) in packets(&exchanges).into_iter().zip(0..) {
            let whole = udp(from, to, &packet);
            ways[1].extend(ordered(ip_fragments(&whole, id, len, false)));
            ways[2].extend(ordered(ip_fragments(&whole, id, len, true)));
            let pieces = link_fragments(&packet, u64::from(id) * 100, len);
            ways[3].extend(ordered(pieces).iter().map(|piece| udp(from, to, piece)));
            let mut segments = Vec::new();
            for bytes in packet.chunks(len) {
                segments.push(tcp(from, to, sent[from as usize], sent[to as usize], bytes));
                sent[from as usize] = sent[from as usize].wrapping_add(bytes.len() as u32);
            }
            // The first comes first, and each comes again.
            segments[1..].reverse();
            ways[4].extend([segments.clone(), segments].concat());
            ways[0].push(whole);
        }
        let read = |frames: &[Vec<u8>]| {
            let requests = requests(pcap(frames));
            requests.iter().map(|it| it.rsplit_once(' ').unwrap().0.to_owned()).collect::<Vec<_>>()
        };
        prop_assert_eq!(read(&ways[0]).len(), exchanges.len());
        for way in &ways[1..] {
            prop_assert_eq!(read(way), read(&ways[0]));
        }
        let line = |(from, to, packet): (u8, u8, Vec<u8>)| {
            let text = match pitstop_wire::Packet::parse(&packet).unwrap() {
                pitstop_wire::Packet::Data(data) => format!("DATA: {}", data.name),
                pitstop_wire::Packet::Interest(it) => format!("INTEREST: {}?Nonce={:x}", it.name, it.nonce.unwrap()),
            };
            format!("IP 10.0.0.{from} > 10.0.0.{to}, UDP, length {}, {text}\n", packet.len())
        };
        let dumped = requests(packets(&exchanges).into_iter().map(line).collect::<String>());
        prop_assert_eq!(dumped.join(":7") + ":7", requests(pcap(&ways[0])).concat());
    }

    #[test]
    fn no_damage_to_a_capture_causes_a_panic(damage in prop::collection::vec(any::<(usize, u8)>(), 1..8)) {
        let mut frames = miss_and_hit(udp);
        frames.extend(ip_fragments(&frames[2].clone(), 1, 16, true));
        frames.push(tcp(CONSUMER, ROUTER, 0, 0, &link_fragments(&data("/a", 100), 0, 40).concat()));
        for mut file in [pcap(&frames), pcapng(&frames)] {
            let len = file.len();
            damage.iter().for_each(|&(at, byte)| file[at % len] = byte);
            if let Ok((requests, summary)) = read_with(&file, &Default::default()) {
                prop_assert_eq!(requests.len() as u64, summary.requests);
            }
        }
    }
}
