//! What the papers' policies do once they meet a real PIT and a real path.

use pitstop_wire::lp::Frame;

use crate::rig::*;

/// `/shared` is asked for twice and `/private` three times; then `/new` needs a slot.
fn pit_repl_keeps(second_consumer: u64) -> [bool; 2] {
    let mut rig = Rig::with("pit-repl", "2", |_| {});
    rig.ask(A, interest("/shared"));
    rig.ask(second_consumer, interest("/shared"));
    rig.answer(UP, data("/shared"));
    (0..3).for_each(|_| _ = rig.fetch(A, "/private"));
    rig.fetch(A, "/new");
    [rig.holds("/shared"), rig.holds("/private")]
}

#[test]
fn the_number_of_faces_changes_the_victim_of_pit_repl() {
    assert_eq!(pit_repl_keeps(A), [false, true], "2 x 1 is below 3 x 1");
    assert_eq!(pit_repl_keeps(B), [true, false], "2 x 2 is above 3 x 1");
}

/// Routers in a line, each reaching the next by `UP` and the one before by `A`.
struct Line([Rig; 3]);

impl Line {
    /// A consumer on router `at` asks for `uri`; the producer lies behind the last router.
    fn fetch(&mut self, at: usize, uri: &str) {
        let mut sent = self.0[at].ask(APP, interest(uri));
        let mut here = at;
        while let Some((face @ (A | UP), wire)) = sent.frames.pop() {
            let frame = Frame::parse(&wire).unwrap();
            if (face, here) == (UP, 2) {
                sent = self.0[here].answer(UP, data(uri));
                continue;
            }
            let (next, arrives_on) = if face == UP { (here + 1, A) } else { (here - 1, UP) };
            (here, sent) = (next, self.0[next].receive(arrives_on, frame.headers, frame.payload));
        }
        assert_eq!(here, at);
    }

    fn holders(&self, uri: &str) -> [bool; 3] {
        self.0.each_ref().map(|router| router.holds(uri))
    }
}

#[test]
fn ccep_stores_a_newcomer_at_the_chosen_router_alone_once_the_caches_are_full() {
    let router = |node| Rig::with("ccep", "1", |settings| settings.node = node);
    let mut line = Line([1, 2, 3].map(router));
    line.fetch(0, "/old");
    assert_eq!(line.holders("/old"), [true; 3], "with free space every router keeps a copy");

    // The edge is farthest from the origin, but what it holds is popular there.
    (0..9).for_each(|_| line.fetch(0, "/old"));
    line.fetch(0, "/new");
    assert_eq!(line.holders("/new"), [false; 3], "one request does not beat the entry held");
    line.fetch(0, "/new");
    assert_eq!(line.holders("/new"), [false, true, false]);
    assert_eq!(line.holders("/old"), [true, false, true]);
}
