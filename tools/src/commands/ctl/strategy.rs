//! `ctl strategy`.

use pitstop_wire::Name;
use pitstop_wire::mgmt::{ControlParameters, Strategy, StrategyChoice};
use serde_json::{Value, json};

use super::Session;
use crate::table::Table;

#[derive(Debug, Default, clap::Subcommand)]
pub(super) enum Action {
    /// List the choices
    #[default]
    List,
    /// Choose the strategy for a prefix
    Set {
        prefix: Name,
        /// asf, best-route, multicast, random, round-robin, or a name under /localhost/nfd/strategy
        strategy: Name,
    },
    /// Let a prefix inherit its strategy again
    Unset { prefix: Name },
}

fn choice(prefix: &Name, strategy: Option<&Name>) -> Value {
    json!({"prefix": prefix.to_string(), "strategy": strategy.map(Name::to_string)})
}

pub(super) fn run(session: &mut Session, action: Action) -> anyhow::Result<()> {
    match action {
        Action::List => {
            let mut choices: Vec<StrategyChoice> = session.records("strategy-choice/list")?;
            choices.sort_by(|a, b| a.name.cmp(&b.name));
            let mut table = Table::new(["prefix", "strategy"]);
            choices.iter().for_each(|c| table.row([&c.name, &c.strategy.name]));
            let rows: Vec<_> =
                choices.iter().map(|c| choice(&c.name, Some(&c.strategy.name))).collect();
            session.show(&rows, &table)
        }
        Action::Set { prefix, mut strategy } => {
            if !strategy.view().is_localhost() {
                strategy = "/localhost/nfd/strategy".parse::<Name>()?.join(strategy.view());
            }
            let wanted = ControlParameters::default().name(prefix.clone());
            let wanted = wanted.strategy(Strategy::default().name(strategy));
            let reply = session.connection.command("strategy-choice/set", &wanted)?;
            let chosen = reply.strategy.unwrap_or_default().name;
            session.say(&choice(&prefix, Some(&chosen)), format_args!("{prefix} uses {chosen}"))
        }
        Action::Unset { prefix } => {
            let which = ControlParameters::default().name(prefix.clone());
            session.connection.command("strategy-choice/unset", &which)?;
            session.say(&choice(&prefix, None), format_args!("{prefix} inherits its strategy"))
        }
    }
}
