//! What a router tells `pitstop dump`: a stream of records, cut into the contents of Data packets.

/// A packet that came or left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Passage<'a> {
    pub unix_nanos: u64,
    pub face: u64,
    pub is_incoming: bool,
    pub is_dropped: bool,
    /// Why it was dropped, or else what the router made of it, if there is anything to say.
    pub outcome: &'a str,
    /// The whole packet with its link headers. It is empty in a record that only tells of a gap.
    pub frame: &'a [u8],
    /// Packets before this one that were left out, since the reader fell behind.
    pub missed: u64,
}

impl<'a> Passage<'a> {
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        [self.unix_nanos, self.face, self.missed]
            .iter()
            .for_each(|it| out.extend(it.to_be_bytes()));
        out.extend([self.is_incoming.into(), self.is_dropped.into(), self.outcome.len() as u8]);
        out.extend((self.frame.len() as u16).to_be_bytes());
        out.extend_from_slice(self.outcome.as_bytes());
        out.extend_from_slice(self.frame);
    }

    /// The first record and what follows it, once it is whole.
    pub fn parse(bytes: &'a [u8]) -> Option<(Self, &'a [u8])> {
        let (numbers, rest) = bytes.split_first_chunk::<24>()?;
        let (&[incoming, dropped, outcome, high, low], rest) = rest.split_first_chunk()?;
        let (outcome, rest) = rest.split_at_checked(outcome.into())?;
        let (frame, rest) = rest.split_at_checked(u16::from_be_bytes([high, low]).into())?;
        let [unix_nanos, face, missed] =
            [0, 1, 2].map(|at| u64::from_be_bytes(numbers.as_chunks().0[at]));
        let (is_incoming, is_dropped) = (incoming != 0, dropped != 0);
        let outcome = str::from_utf8(outcome).unwrap_or_default();
        Some((Self { unix_nanos, face, is_incoming, is_dropped, outcome, frame, missed }, rest))
    }
}
