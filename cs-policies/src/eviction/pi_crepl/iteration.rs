//! Policy iteration, a single sweep at a time, and the paper's own two-state model.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Keep,
    Evict,
}

/// A Markov decision process.
pub(super) trait Model {
    /// The expected reward of `action` in `state`, and the expected value of the next state.
    /// `None` if nothing is known of it.
    fn expect(&self, state: usize, action: Action, values: &[f64]) -> Option<(f64, f64)>;
}

pub(super) struct Iteration {
    discount: f64,
    values: Vec<f64>,
    actions: Vec<Action>,
}

impl Iteration {
    pub(super) fn new(states: usize, discount: f64) -> Self {
        Self { discount, values: vec![0.0; states], actions: vec![Action::Keep; states] }
    }

    pub(super) fn action(&self, state: usize) -> Action {
        self.actions[state]
    }

    /// One evaluation sweep and one improvement sweep, never to convergence.
    pub(super) fn step(&mut self, model: &impl Model) {
        self.evaluate(model);
        self.improve(model);
    }

    fn worth(&self, model: &impl Model, state: usize, action: Action) -> Option<f64> {
        let (reward, onward) = model.expect(state, action, &self.values)?;
        Some(reward + self.discount * onward)
    }

    fn evaluate(&mut self, model: &impl Model) {
        for state in 0..self.values.len() {
            if let Some(value) = self.worth(model, state, self.actions[state]) {
                self.values[state] = value;
            }
        }
    }

    fn improve(&mut self, model: &impl Model) {
        for state in 0..self.values.len() {
            let Some(keep) = self.worth(model, state, Action::Keep) else { continue };
            (self.actions[state], self.values[state]) =
                match self.worth(model, state, Action::Evict) {
                    Some(evict) if evict > keep => (Action::Evict, evict),
                    _ => (Action::Keep, keep),
                };
        }
    }
}

/// The paper's example, Tables 2 and 3.
pub(super) struct Fixed {
    pub(super) keep_reward: f64,
    pub(super) evict_reward: f64,
}

impl Fixed {
    pub(super) const POPULAR: usize = 0;
    pub(super) const LESS_POPULAR: usize = 1;
    pub(super) const STATES: usize = 2;
}

impl Model for Fixed {
    fn expect(&self, _: usize, action: Action, values: &[f64]) -> Option<(f64, f64)> {
        Some(match action {
            Action::Keep => (self.keep_reward, values[Self::LESS_POPULAR]),
            Action::Evict => (self.evict_reward, values[Self::POPULAR]),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAPER: Fixed = Fixed { keep_reward: 5.0, evict_reward: 1.0 };

    fn always(action: Action) -> Iteration {
        let mut iteration = Iteration { actions: vec![action; 2], ..Iteration::new(2, 0.9) };
        (0..300).for_each(|_| iteration.evaluate(&PAPER));
        iteration
    }

    #[test]
    fn tables_4_and_5_value_keeping_at_50_and_evicting_at_10() {
        assert!(always(Action::Keep).values.iter().all(|value| (value - 50.0).abs() < 1e-9));
        assert!(always(Action::Evict).values.iter().all(|value| (value - 10.0).abs() < 1e-9));
    }

    #[test]
    fn improvement_turns_evicting_into_keeping_in_the_papers_example() {
        let mut iteration = always(Action::Evict);
        iteration.improve(&PAPER);
        assert_eq!(iteration.actions, [Action::Keep; 2]);
    }
}
