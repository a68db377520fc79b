//! Policy iteration, a single sweep at a time, and the paper's own two-state model.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Keep,
    Evict,
}

/// What each action is worth in a state: its reward, and the discounted value of what follows.
#[derive(Clone, Copy, Default)]
pub(super) struct Worth {
    /// `None` if nothing is known of the state.
    pub(super) keep: Option<f64>,
    pub(super) evict: f64,
}

/// A Markov decision process.
pub(super) trait Model {
    /// Fills in `worths`, given the value of each state.
    fn appraise(&self, values: &[f64], discount: f64, worths: &mut [Worth]);
}

pub(super) struct Iteration {
    discount: f64,
    values: Vec<f64>,
    worths: Vec<Worth>,
    actions: Vec<Action>,
}

impl Iteration {
    pub(super) fn new(states: usize, discount: f64) -> Self {
        let (values, worths) = (vec![0.0; states], vec![Worth::default(); states]);
        Self { discount, values, worths, actions: vec![Action::Keep; states] }
    }

    pub(super) fn action(&self, state: usize) -> Action {
        self.actions[state]
    }

    /// One improvement sweep and one evaluation sweep, never to convergence.
    pub(super) fn step(&mut self, model: &impl Model) {
        model.appraise(&self.values, self.discount, &mut self.worths);
        self.improve();
        self.evaluate();
    }

    fn improve(&mut self) {
        for (action, worth) in self.actions.iter_mut().zip(&self.worths) {
            let evicts = worth.keep.is_some_and(|keep| keep <= worth.evict);
            *action = if evicts { Action::Evict } else { Action::Keep };
        }
    }

    fn evaluate(&mut self) {
        for ((value, worth), action) in self.values.iter_mut().zip(&self.worths).zip(&self.actions)
        {
            *value = worth.keep.filter(|_| *action == Action::Keep).unwrap_or(worth.evict);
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
    fn appraise(&self, values: &[f64], discount: f64, worths: &mut [Worth]) {
        worths.fill(Worth {
            keep: Some(self.keep_reward + discount * values[Self::LESS_POPULAR]),
            evict: self.evict_reward + discount * values[Self::POPULAR],
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAPER: Fixed = Fixed { keep_reward: 5.0, evict_reward: 1.0 };

    fn always(action: Action) -> Iteration {
        let mut iteration = Iteration { actions: vec![action; 2], ..Iteration::new(2, 0.9) };
        for _ in 0..300 {
            PAPER.appraise(&iteration.values, 0.9, &mut iteration.worths);
            iteration.evaluate();
        }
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
        iteration.step(&PAPER);
        assert_eq!(iteration.actions, [Action::Keep; 2]);
    }
}
