//! `pitstop policies`: the registered policies, with their parameters and sources.

use std::io::{self, Write};

use pitstop_cs::{About, Parameter, Registry};
use serde_json::{Value, json};

use crate::flags::Plugins;

const SYNTAX: &str = "\
Parameters follow a name, and a placement follows a plus:
  a2lfu:alpha=0.4:rho=0.2    lru+lcd    sieve+prob:p=0.3";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Show only this policy and its placement, as in `ccep` or `lru+prob`
    policy: Option<String>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    pub(crate) plugins: Plugins,
}

pub(crate) fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let (mut evictions, mut placements): (Vec<_>, Vec<_>) =
        (registry.evictions().collect(), registry.placements().collect());
    let canonical =
        args.policy.map(|text| registry.parse(&text)).transpose()?.map(|spec| spec.canonical());
    if let Some((eviction, placement)) = canonical.as_ref().and_then(|text| text.split_once('+')) {
        evictions.retain(|about| eviction.split(':').next() == Some(about.name));
        placements.retain(|about| placement.split(':').next() == Some(about.name));
    }

    let mut out = io::stdout().lock();
    if args.json {
        let listing = json!({
            "eviction": evictions.into_iter().map(eviction_json).collect::<Value>(),
            "placement": placements.into_iter().map(policy_json).collect::<Value>(),
        });
        return Ok(writeln!(out, "{listing:#}")?);
    }
    write_section(&mut out, "Eviction: which entry leaves a full store", &evictions)?;
    write_section(&mut out, "Placement: which router on the path keeps a copy", &placements)?;
    match canonical {
        Some(canonical) => writeln!(out, "In full: {canonical}")?,
        None => writeln!(out, "{SYNTAX}")?,
    }
    Ok(())
}

fn policy_json(about: &About) -> Value {
    let parameter_json = |parameter: &Parameter| {
        // Numbers and flags are written as JSON writes them; words are not.
        let default = parameter.default_value();
        json!({
            "name": parameter.name(),
            "default": serde_json::from_str(default).unwrap_or_else(|_| json!(default)),
            "allowed": parameter.allowed(),
            "help": parameter.help(),
        })
    };
    json!({
        "name": about.name,
        "summary": about.summary,
        "source": about.source,
        "parameters": about.parameters.iter().map(parameter_json).collect::<Value>(),
        "replay_only": about.needs_future,
        "digest": about.digest,
    })
}

fn eviction_json(about: &About) -> Value {
    let mut policy = policy_json(about);
    policy["placement"] = about.placement.into();
    policy
}

fn write_section(out: &mut impl Write, title: &str, policies: &[&About]) -> io::Result<()> {
    writeln!(out, "{title}\n")?;
    for about in policies {
        write_wrapped(out, &format!("  {}", about.name), about.summary)?;
        if about.needs_future {
            write_wrapped(out, "", "Works in replay alone.")?;
        }
        if about.placement != "lce" {
            write_wrapped(
                out,
                "",
                &format!("Its placement is {} unless another is named.", about.placement),
            )?;
        }
        if let Some(source) = about.source {
            write_wrapped(out, "", &format!("Source: {source}"))?;
        }
        for parameter in &about.parameters {
            let setting = format!("    {}={}", parameter.name(), parameter.default_value());
            write_wrapped(
                out,
                &setting,
                &format!("{} ({})", parameter.help(), parameter.allowed()),
            )?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// Writes `label`, with `text` in a column to its right.
fn write_wrapped(out: &mut impl Write, label: &str, text: &str) -> io::Result<()> {
    const INDENT: usize = 23;
    const WIDTH: usize = 100;
    let mut line = format!("{label:INDENT$}");
    for (position, word) in text.split_whitespace().enumerate() {
        let label_too_long = position == 0 && label.len() > INDENT;
        if label_too_long || (position > 0 && line.len() + 1 + word.len() > WIDTH) {
            writeln!(out, "{line}")?;
            line = " ".repeat(INDENT);
        }
        line.extend([" ", word]);
    }
    writeln!(out, "{}", line.trim_end())
}
