//! The yardstick: batched receive and send, with no parsing and no tables.

use std::io::{self, Write};
use std::net::SocketAddr;

use pitstop_os::{Inbox, Lane, Outgoing, UdpSocket};
use pitstop_wire::{DataBuilder, Name};

use super::site::own_end;

/// Prints its address, and runs until standard input ends. With an `answer_size` it answers every
/// datagram with one fixed Data; with 0 it passes datagrams between its last client and `producer`.
pub(crate) fn relay(producer: SocketAddr, answer_size: usize, offload: bool) -> anyhow::Result<()> {
    let socket = UdpSocket::bind((own_end(producer), 0).into(), offload)?;
    socket.set_blocking()?;
    writeln!(io::stdout(), "{}", socket.address())?;
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0);
    });
    let name = Name::root().child("bench").child([0; 24]);
    let answer = DataBuilder::new(name.view()).content(&vec![0; answer_size]).build();
    let (mut inbox, mut outgoing) = (Inbox::default(), Outgoing::new(&socket));
    let (mut client, mut down, mut up) = (producer.into(), Lane::default(), Lane::default());
    loop {
        inbox.receive(&socket)?;
        for (sender, datagrams) in inbox.messages() {
            let is_reply = sender.address == producer;
            client = if is_reply { client } else { sender };
            for datagram in datagrams {
                let (lane, to, bytes) = match (is_reply, answer_size) {
                    (true, _) => (&mut down, client, datagram),
                    (false, 0) => (&mut up, producer.into(), datagram),
                    (false, _) => (&mut down, client, &answer[..]),
                };
                outgoing.push(lane, to, 0, bytes.len(), |out| out.extend_from_slice(bytes));
            }
        }
        outgoing.flush(&socket, |_, _, _| {});
    }
}
