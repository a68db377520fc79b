//! GENACO: ants build a first population for a 0/1 knapsack, and a genetic algorithm improves it.
//!
//! A solution is the set of items left out, as bits, because that set is the small one.

use std::hint::select_unpredictable;

use rand::RngCore;
use rand_pcg::Pcg64Mcg;

pub(super) const MAX_ITEMS: usize = 64;
/// The share of the pheromone that is left after each ant.
const PERSISTENCE: f64 = 0.9;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Item {
    pub(super) profit: f64,
    pub(super) weight: u64,
}

#[derive(Clone, Copy)]
struct Solution {
    left_out: u64,
    lost_profit: f64,
}

pub(super) struct Genaco {
    ants: usize,
    iterations: u64,
    /// A child mutates when 16 random bits are below this.
    mutation: u64,
    random: Pcg64Mcg,
    population: Vec<Solution>,
    children: Vec<Solution>,
}

/// Leave out items that weigh at least `needed`, which is less than all weigh together.
struct Problem<'a> {
    items: &'a [Item],
    needed: u64,
    /// If any one item frees enough, as with a capacity in entries: numbers that sort as the items'
    /// profits do, with the item in the low byte. Those of no item are last.
    ranks: Option<[u16; MAX_ITEMS + 1]>,
}

impl<'a> Problem<'a> {
    fn new(items: &'a [Item], needed: u64) -> Self {
        let ranks = items.iter().all(|item| item.weight >= needed).then(|| {
            let mut ranks = [u16::MAX; MAX_ITEMS + 1];
            for (at, item) in items.iter().enumerate() {
                let lower = items.iter().filter(|other| other.profit < item.profit).count();
                ranks[at] = (lower << 8 | at) as u16;
            }
            ranks
        });
        Self { items, needed, ranks }
    }

    /// What `repair` makes of a child of one-item parents, with no branch to mispredict.
    #[inline]
    fn keep_all_but_one(&self, mut left_out: u64) -> Option<Solution> {
        let ranks = self.ranks.as_ref().filter(|_| left_out != 0)?;
        let mut lowest = u16::MAX;
        // One from each parent, and one by mutation.
        for _ in 0..3 {
            lowest = lowest.min(ranks[left_out.trailing_zeros() as usize]);
            left_out &= left_out.wrapping_sub(1);
        }
        let item = usize::from(lowest as u8);
        Some(Solution { left_out: 1 << item, lost_profit: self.items[item].profit })
    }
}

pub(super) fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}

/// Scales the low 16 bits of `bits` to below `bound`. One draw then serves four choices.
fn below(bound: usize, bits: u64) -> usize {
    ((bits & 0xffff) as usize * bound) >> 16
}

impl Genaco {
    pub(super) fn new(ants: usize, iterations: u64, mutation: f64, random: Pcg64Mcg) -> Self {
        let mutation = (mutation * 65_536.0) as u64;
        Self { ants, iterations, mutation, random, population: Vec::new(), children: Vec::new() }
    }

    /// The items to leave out so as to free `needed` and lose little profit. None of them could
    /// stay. If all together weigh no more than `needed`, all of them.
    pub(super) fn solve(&mut self, items: &[Item], needed: u64) -> u64 {
        if items.iter().map(|item| item.weight).sum::<u64>() <= needed {
            return u64::MAX >> (MAX_ITEMS - items.len());
        }
        let problem = Problem::new(items, needed);
        self.send_ants(&problem);
        for _ in 1..self.iterations {
            self.breed(&problem);
        }
        prefer_earlier(items, self.best().left_out)
    }

    fn best(&self) -> Solution {
        let better = |a: Solution, b: &Solution| if b.lost_profit < a.lost_profit { *b } else { a };
        self.population.iter().fold(self.population[0], better)
    }

    /// Equation 3: an ant packs items one by one, each with a chance in proportion to its
    /// pheromone times the square of its profit per weight.
    fn send_ants(&mut self, problem: &Problem<'_>) {
        let Problem { items, needed, .. } = *problem;
        let room = items.iter().map(|item| item.weight).sum::<u64>() - needed;
        let all_profit = items.iter().map(|item| item.profit).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut pheromone = [1.0; MAX_ITEMS];
        let mut visibility = [0.0; MAX_ITEMS];
        for (visibility, item) in visibility.iter_mut().zip(items) {
            *visibility = ((item.profit + 1e-6) / item.weight as f64).powi(2);
        }
        // Shares are whole numbers, so that taking one off the wheel's total is exact.
        let scale = (1u64 << 56) as f64 / visibility.iter().copied().fold(0.0, f64::max);
        let mut wheel = [(0, 0); MAX_ITEMS];
        self.population.clear();
        for _ in 0..self.ants {
            for (item, sector) in wheel[..items.len()].iter_mut().enumerate() {
                *sector = (item, (pheromone[item] * visibility[item] * scale) as i64 + 1);
            }
            let mut total = wheel[..items.len()].iter().map(|&(_, share)| share).sum();
            let (mut room, mut left_out) = (room, 0);
            for count in (1..=items.len()).rev() {
                let pick = self.spin(&wheel[..count], total);
                let (item, share) = wheel[pick];
                wheel[pick] = wheel[count - 1];
                total -= share;
                match room.checked_sub(items[item].weight) {
                    Some(rest) => room = rest,
                    None => left_out |= 1 << item,
                }
            }
            let solution = self.repair(problem, left_out);
            let deposit = (1.0 - PERSISTENCE) * (1.0 - solution.lost_profit / all_profit);
            for (item, level) in pheromone[..items.len()].iter_mut().enumerate() {
                *level = PERSISTENCE * *level + [deposit, 0.0][(left_out >> item & 1) as usize];
            }
            self.population.push(solution);
        }
    }

    /// A roulette wheel. It visits every sector, because stopping early is a mispredicted branch.
    fn spin(&mut self, wheel: &[(usize, i64)], total: i64) -> usize {
        let mut point = ((i128::from(self.random.next_u64()) * i128::from(total)) >> 64) as i64;
        let mut passed = wheel.len() as i64;
        for &(_, share) in wheel {
            point -= share;
            passed += point >> 63;
        }
        passed as usize
    }

    /// One generation: the best survives, and the rest are children of tournament winners.
    fn breed(&mut self, problem: &Problem<'_>) {
        self.children.clear();
        self.children.push(self.best());
        while self.children.len() < self.ants {
            let (parents, genes) = (self.random.next_u64(), self.random.next_u64());
            let (mother, father) = (self.tournament(parents), self.tournament(parents >> 32));
            let head = (1 << below(problem.items.len(), genes)) - 1;
            let mut child = mother.left_out & head | father.left_out & !head;
            let mutates = u64::from(genes >> 48 < self.mutation);
            child ^= mutates << below(problem.items.len(), genes >> 16);
            let child = problem.keep_all_but_one(child).unwrap_or_else(|| {
                if child == mother.left_out { mother } else { self.repair(problem, child) }
            });
            self.children.push(child);
        }
        std::mem::swap(&mut self.population, &mut self.children);
    }

    fn tournament(&self, bits: u64) -> Solution {
        let [a, b] = [bits, bits >> 16].map(|bits| &self.population[below(self.ants, bits)]);
        *select_unpredictable(b.lost_profit < a.lost_profit, b, a)
    }

    /// Leaves out random items until the rest fit, then takes back what fits, best first.
    fn repair(
        &mut self,
        &Problem { items, needed, .. }: &Problem<'_>,
        mut left_out: u64,
    ) -> Solution {
        let mut freed: u64 = members(left_out).map(|i| items[i].weight).sum();
        while freed < needed {
            let item = below(items.len(), self.random.next_u64());
            if left_out >> item & 1 == 0 {
                left_out |= 1 << item;
                freed += items[item].weight;
            }
        }
        while let Some(item) = members(left_out)
            .filter(|&i| freed - items[i].weight >= needed)
            .max_by(|&a, &b| items[a].profit.total_cmp(&items[b].profit))
        {
            left_out ^= 1 << item;
            freed -= items[item].weight;
        }
        Solution { left_out, lost_profit: members(left_out).map(|i| items[i].profit).sum() }
    }
}

/// Of items that are just alike, leaves out the earlier, which is the less recently used.
fn prefer_earlier(items: &[Item], left_out: u64) -> u64 {
    members(left_out).fold(0, |chosen, item| {
        let twin = (0..item).find(|&i| chosen >> i & 1 == 0 && items[i] == items[item]);
        chosen | 1 << twin.unwrap_or(item)
    })
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use rand::{Rng, SeedableRng};

    use super::super::{Weights, knapsack_items};
    use super::*;
    use crate::Capacity;
    use crate::eviction::scored::Usage;

    /// The least profit that frees `needed`, by trying every set that could be the best.
    fn optimum(items: &[Item], needed: u64, to_beat: f64) -> f64 {
        match items {
            _ if needed == 0 => 0.0,
            [first, rest @ ..] if to_beat > 0.0 => {
                let still_needed = needed.saturating_sub(first.weight);
                let with = first.profit + optimum(rest, still_needed, to_beat - first.profit);
                with.min(optimum(rest, needed, to_beat.min(with)))
            }
            _ => f64::INFINITY,
        }
    }

    /// Prints the gap.
    #[test]
    fn answers_fit_and_are_near_the_exact_optimum() {
        const PROBLEMS: u32 = 1000;
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let mut genaco = Genaco::new(10, 20, 0.25, Pcg64Mcg::seed_from_u64(2));
        let (mut gaps, mut optimal, mut items) = (0.0, 0, Vec::new());
        for _ in 0..PROBLEMS {
            let mut draw = |low: f64, high: f64| 10f64.powf(random.random_range(low..high));
            let usage: [_; 21] = std::array::from_fn(|_| Usage {
                frequency: draw(0.0, 1.0) as u64,
                size: draw(2.0, 5.0) as u64,
                fetch_time: Some(std::time::Duration::from_secs_f64(draw(-3.0, 0.0))),
            });
            let weights = Weights { count: 0.3, time: 0.3, size: 0.4 };
            knapsack_items(usage[..20].iter(), &weights, Capacity::Bytes(0), &mut items);
            let needed = usage[20].size.min(items.iter().map(|item| item.weight).sum());

            let left_out = genaco.solve(&items, needed);

            let freed: u64 = members(left_out).map(|i| items[i].weight).sum();
            assert!(freed >= needed);
            assert!(members(left_out).all(|i| freed - items[i].weight < needed));
            let lost: f64 = members(left_out).map(|i| items[i].profit).sum();
            let least = optimum(&items, needed, f64::INFINITY);
            assert!(lost >= least - 1e-9);
            gaps += (lost - least) / (items.iter().map(|item| item.profit).sum::<f64>() - least);
            optimal += u32::from(lost <= least + 1e-9);
        }
        let gap = 100.0 * gaps / f64::from(PROBLEMS);
        let report =
            format!("mean gap {gap:.5}% of the best kept profit; {optimal} of {PROBLEMS} exact");
        writeln!(std::io::stderr(), "{report}").unwrap();
        assert!(gap < 0.05 && optimal > PROBLEMS * 95 / 100, "{report}");
    }

    #[test]
    fn among_equal_items_the_earliest_go() {
        let mut genaco = Genaco::new(10, 20, 0.25, Pcg64Mcg::seed_from_u64(2));
        assert_eq!(genaco.solve(&[Item { profit: 0.4, weight: 10 }; 64], 25), 0b111);
    }
}
