//! The interface that a strategy implements.

use std::any::Any;
use std::time::Duration;

use pitstop_wire::lp::NackReason;

use super::pending::Pending;
use crate::engine::FaceId;

/// Decides where Interests go. Only [`on_interest`](Self::on_interest) is required.
///
/// The value holds the parameters. What a strategy learns goes into its measurements.
#[allow(unused_variables)]
pub trait Strategy: Send + Sync + 'static {
    /// What it keeps for each FIB entry, or `()`. The engine bounds how many there are, and starts
    /// anew with those that were not used for [their lifetime](Self::measurements_lifetime).
    type Measurements: Default + Send + 'static;

    /// Whether downstreams are told of loops, missing routes and upstream Nacks.
    const SENDS_NACKS: bool = true;
    /// Whether it hears of Data, Nacks and time-outs. Not to hear saves a little time.
    const FOLLOWS_INTERESTS: bool = true;
    /// Whether it hears of next hops that are added while an Interest is pending.
    const WATCHES_ROUTES: bool = false;
    /// Whether it finds routes by [discovery](Pending::discover). It is then asked about Interests
    /// with no next hop too, and Data that answers a discovery carries an announcement.
    const LEARNS_ROUTES: bool = false;

    /// An Interest came that the store could not answer: a new one, or one for a pending name.
    fn on_interest(&self, pending: &mut Pending<'_>, measured: &mut Self::Measurements);

    /// Data came on `face`. If the Interest went several ways, each answer is heard.
    fn on_data(&self, pending: &Pending<'_>, face: FaceId, measured: &mut Self::Measurements) {}

    /// `face` refused the Interest. The Nack goes downstream unless another upstream is left.
    fn on_nack(
        &self,
        pending: &mut Pending<'_>,
        face: FaceId,
        reason: NackReason,
        measured: &mut Self::Measurements,
    ) {
    }

    /// The Interest's lifetime ended. Its upstreams are those that sent no Data.
    fn on_timeout(&self, pending: &Pending<'_>, measured: &mut Self::Measurements) {}

    /// The time given to [`Pending::set_timer`] has come.
    fn on_timer(&self, pending: &mut Pending<'_>, measured: &mut Self::Measurements) {}

    /// `face` went down while the Interest waited on it, and another next hop is up. By default
    /// an Interest that waits on no other face is treated as new.
    fn on_face_down(
        &self,
        pending: &mut Pending<'_>,
        face: FaceId,
        measured: &mut Self::Measurements,
    ) {
        if !pending.is_forwarded() {
            self.on_interest(pending, measured);
        }
    }

    /// `face` was added to the route. See [`WATCHES_ROUTES`](Self::WATCHES_ROUTES).
    fn on_next_hop(
        &self,
        pending: &mut Pending<'_>,
        face: FaceId,
        measured: &mut Self::Measurements,
    ) {
    }

    /// How long measurements are kept after their last use.
    fn measurements_lifetime(&self) -> Duration {
        Duration::from_secs(300)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Event {
    Interest,
    Data(FaceId),
    Nack(FaceId, NackReason),
    Timeout,
    Timer,
    Down(FaceId),
    NextHop(FaceId),
}

/// A strategy with the type of its measurements hidden.
pub(crate) trait AnyStrategy: Send + Sync {
    fn new_measurements(&self) -> Box<dyn Any + Send>;

    /// Measurements that hold nothing are not stored, and come as `None`.
    fn handle(
        &self,
        event: Event,
        pending: &mut Pending<'_>,
        stored: Option<&mut (dyn Any + Send)>,
    );
}

impl<S: Strategy> AnyStrategy for S {
    fn new_measurements(&self) -> Box<dyn Any + Send> {
        Box::new(S::Measurements::default())
    }

    fn handle(
        &self,
        event: Event,
        pending: &mut Pending<'_>,
        stored: Option<&mut (dyn Any + Send)>,
    ) {
        let measured = match stored.and_then(|stored| stored.downcast_mut()) {
            Some(stored) => stored,
            None => &mut S::Measurements::default(),
        };
        match event {
            Event::Interest => self.on_interest(pending, measured),
            Event::Data(face) => self.on_data(pending, face, measured),
            Event::Nack(face, reason) => self.on_nack(pending, face, reason, measured),
            Event::Timeout => self.on_timeout(pending, measured),
            Event::Timer => self.on_timer(pending, measured),
            Event::Down(face) => self.on_face_down(pending, face, measured),
            Event::NextHop(face) => self.on_next_hop(pending, face, measured),
        }
    }
}
