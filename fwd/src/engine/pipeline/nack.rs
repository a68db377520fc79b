//! The Nack pipelines.

use pitstop_cs::Key;
use pitstop_wire::Interest;
use pitstop_wire::lp::{Headers, NackReason};
use smallvec::{SmallVec, smallvec};

use super::Ingress;
use crate::engine::counters::Kind;
use crate::engine::table::entries::EntryId;
use crate::engine::{DropReason, Ending, Engine, FaceId, LinkType, Outbox};

impl Engine {
    pub(super) fn on_incoming_nack(
        &mut self,
        from: &Ingress<'_>,
        interest: &Interest<'_>,
        key: Key,
        reason: NackReason,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        let found = self.pit.find(interest, key);
        let id = found.filter(|_| from.is_point_to_point()).ok_or(DropReason::StrayNack)?;
        let record = self.pit.get_mut(id).out_record_mut(from.face);
        let record = record.filter(|record| Some(record.nonce) == interest.nonce);
        record.ok_or(DropReason::StrayNack)?.nack = Some(reason);

        self.tell_of_nack(from, id, reason, out);
        if self.strategy_for(interest.name).sends_nacks {
            self.relay_nacks(id, out);
        }
        let entry = self.pit.get(id);
        if entry.in_records.is_empty() || !entry.has_pending_upstream(from.now) {
            self.finalize_unsatisfied(from.now, id, Ending::Nack, out);
        }
        Ok(())
    }

    /// Passes on the least severe reason once no upstream is left to wait for.
    fn relay_nacks(&mut self, id: EntryId, out: &mut impl Outbox) {
        let entry = self.pit.get(id);
        let Some(reason) = entry.out_records.iter().filter_map(|record| record.nack).min() else {
            return;
        };
        let mut silent = entry.out_records.iter().filter(|record| record.nack.is_none());
        let downstreams: SmallVec<[FaceId; 4]> = match (silent.next(), silent.next()) {
            (None, _) => entry.in_records.iter().map(|record| record.face).collect(),
            // If that upstream is a downstream too, each would wait for the other.
            (Some(only), None) => smallvec![only.face],
            _ => return,
        };
        for face in downstreams {
            self.on_outgoing_nack(id, face, reason, out);
        }
    }

    /// Returns a downstream's own last Interest to it, and drops its in-record.
    pub(super) fn on_outgoing_nack(
        &mut self,
        id: EntryId,
        face: FaceId,
        reason: NackReason,
        out: &mut impl Outbox,
    ) {
        let link_type = self.faces.get(face).map(|face| face.properties.link_type);
        if link_type == Some(LinkType::PointToPoint)
            && let Some(record) = self.pit.remove_downstream(id, face)
        {
            let mut headers = Headers::default().with_token(record.token()).with_nack(reason);
            self.faces.send(face, Kind::Nack, &mut headers, record.interest(), out);
        }
    }

    /// Nacks an Interest that got no in-record.
    pub(super) fn refuse(
        &self,
        from: &Ingress<'_>,
        interest: &Interest<'_>,
        reason: NackReason,
        out: &mut impl Outbox,
    ) {
        if from.is_point_to_point() {
            let mut headers =
                Headers::default().with_token(from.headers.pit_token).with_nack(reason);
            self.faces.send(from.face, Kind::Nack, &mut headers, interest.wire, out);
        }
    }
}
