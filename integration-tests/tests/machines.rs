//! `compare` across machines: real Ansible and sshd, on network namespaces joined by veth.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use pitstop_integration_tests::{
    Experiment, Process, figure, json_of, program, rows_of, stderr_of_failure, stdout_of,
    wait_until,
};

const HOSTS: usize = 3;
const EXPERIMENT: &str =
    "topology: {links: [{between: [left, 'hub $(x)']}, {between: [right, 'hub $(x)']}]}
consumers: [left, right]
producers: ['hub $(x)']
hosts: {'hub $(x)': h1, left: h2, right: h3}
policies: [lru, ccep]
capacities: [50]
workload: {zipf: {contents: 2000, s: 0.9}, requests: 22000, warmup: 2000, rate: 1500}
";

/// Namespace 0 is the controller's, with a bridge to the hosts in the others.
///
/// All share an empty home folder. The real one's start-up files could be slow, and a login that
/// is killed in them could leave a lock that holds up every later login on this machine.
struct Lab {
    name: String,
    experiment: Experiment,
    servers: Vec<Process>,
}

fn ip(line: &str) -> String {
    stdout_of(Command::new("ip").args(line.split(' ')))
}

impl Lab {
    fn new(test: &str, experiment: &str) -> Self {
        let name = format!("pitstop-{}-{test}-", std::process::id());
        let mut lab = Self {
            name: name.clone(),
            experiment: Experiment::new(experiment),
            servers: Vec::new(),
        };
        for host in 0..=HOSTS {
            ip(&format!("netns add {name}{host}"));
            ip(&format!("-n {name}{host} link set lo up"));
        }
        ip(&format!("-n {name}0 link add bridge up type bridge"));
        ip(&format!("-n {name}0 address add 192.0.2.100/24 dev bridge"));
        let key = lab.experiment.path("key").display().to_string();
        stdout_of(Command::new("ssh-keygen").args(["-q", "-t", "ed25519", "-N", "", "-f", &key]));
        fs::create_dir_all("/run/sshd").unwrap();
        fs::create_dir(lab.home()).unwrap();
        let (home, mut inventory) = (lab.home().display().to_string(), String::new());
        for host in 1..=HOSTS {
            ip(&format!(
                "-n {name}0 link add port{host} master bridge up type veth peer name eth0 netns {name}{host}"
            ));
            ip(&format!("-n {name}{host} address add 192.0.2.{host}/24 dev eth0"));
            ip(&format!("-n {name}{host} link set eth0 up"));
            let settings = format!(
                "ListenAddress 192.0.2.{host}\nHostKey {key}\nAuthorizedKeysFile {key}.pub\nStrictModes no\n\
                 PidFile none\nSubsystem sftp internal-sftp\nSetEnv HOME={home}\nPermitUserRC no\n"
            );
            lab.experiment.write(&format!("sshd{host}"), settings);
            let mut server = Process::start(lab.on(host).args([
                "/usr/sbin/sshd",
                "-D",
                "-e",
                "-f",
                &format!("sshd{host}"),
            ]));
            server.wait_for_log("Server listening");
            lab.servers.push(server);
            inventory += &format!("h{host} ansible_host=192.0.2.{host}\n");
        }
        inventory += &format!(
            "[all:vars]\nansible_ssh_private_key_file={key}\nansible_python_interpreter=/usr/bin/python3\n\
             ansible_ssh_common_args='-F /dev/null -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null'\n"
        );
        lab.experiment.write("inventory", inventory);
        lab
    }

    fn home(&self) -> PathBuf {
        self.experiment.path("home")
    }

    /// The folders that `compare` has made on the hosts.
    fn folders(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.home()).unwrap().map(Result::unwrap);
        let ours = entries.filter(|entry| entry.file_name().as_bytes().starts_with(b".pitstop-"));
        ours.map(|entry| entry.path()).collect()
    }

    /// The start of a command that runs in a host's namespace.
    fn on(&self, host: usize) -> Command {
        let mut command = Command::new("ip");
        command
            .args(["netns", "exec", &format!("{}{host}", self.name)])
            .current_dir(self.experiment.path(""));
        // Labs reuse addresses, so they must not share SSH connections.
        command.env("ANSIBLE_SSH_CONTROL_PATH_DIR", self.experiment.path("ssh"));
        command.env("HOME", self.home());
        command
    }

    fn compare(&self, flags: &str) -> Command {
        let mut command = self.on(0);
        command
            .arg(program())
            .args(["compare", "experiment.yaml", "-i", "inventory"])
            .args(flags.split_whitespace());
        command
    }

    fn processes(&self, host: usize) -> Vec<String> {
        ip(&format!("netns pids {}{host}", self.name)).lines().map(str::to_owned).collect()
    }

    /// The paths and arguments of the Pitstop processes on a host.
    fn running(&self, host: usize) -> Vec<String> {
        let lines = self
            .processes(host)
            .into_iter()
            .filter_map(|id| fs::read_to_string(format!("/proc/{id}/cmdline")).ok());
        lines
            .filter(|line| {
                let program = line.split('\0').next().unwrap();
                program.ends_with("/pitstop") || line.contains("\0launcher=")
            })
            .map(|line| line.replace('\0', " "))
            .collect()
    }

    /// Again and again, since a process may fork between being listed and being killed.
    fn kill_all(&self, host: usize) {
        wait_until("the host's processes to end", || {
            let processes = self.processes(host);
            let mut kill = Command::new("sh");
            let _ = kill.args(["-c", r#"kill -s KILL "$@""#, "kill"]).args(&processes).output();
            processes.is_empty()
        });
    }

    fn wait_for_the_requests(&self) {
        wait_until("the routers", || !self.running(1).is_empty());
        wait_until("the requests", || self.running(2).iter().any(|line| line.contains("measured")));
        assert_eq!(self.folders().len(), HOSTS, "the hosts must use the lab's home folder");
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        for host in 0..=HOSTS {
            if Path::new(&format!("/run/netns/{}{host}", self.name)).exists() {
                self.kill_all(host);
                ip(&format!("netns delete {}{host}", self.name));
            }
        }
    }
}

#[test]
#[ignore = "needs root, Ansible and sshd"]
fn three_hosts_give_the_hit_ratios_of_loopback() {
    let lab = Lab::new("same", EXPERIMENT);
    let rows = rows_of(&mut lab.compare(""));
    assert_eq!(rows.len(), 2);
    for (remote, local) in rows.iter().zip(lab.experiment.rows("")) {
        let ratios = [remote, &local].map(|row| figure(row, "hit_ratio"));
        println!("{}: {ratios:?}", remote["policy"]);
        assert!(
            remote["flags"] == local["flags"] && (ratios[0] - ratios[1]).abs() < 0.01,
            "{ratios:?}: {remote}"
        );
        assert!(figure(remote, "link_bytes") > 0.0 && figure(remote, "producer_requests") > 0.0);
    }
    assert!((1..=HOSTS).all(|host| lab.running(host).is_empty()));
}

#[test]
#[ignore = "needs root, Ansible and sshd"]
fn groups_and_events_on_three_hosts_give_the_figures_of_the_simulator() {
    // The hub's host has no consumer, so only the others can tell it the count of requests.
    let lab = Lab::new(
        "events",
        &EXPERIMENT.replace("[lru, ccep]", "[lru]").replace(
            EXPERIMENT.lines().last().unwrap(),
            "groups:
  steady: {zipf: {contents: 2000, s: 0.9}, rate: 300, arrivals: poisson, warmup: 500, stop: 6s, retries: 0}
  crowd: {at: right, prefix: /hot, zipf: {contents: 20, s: 1}, rate: 400, start: 1s, stop: 2s}
events: [{at: 3s, down: [left, 'hub $(x)']}, {at: 3900, up: [left, 'hub $(x)']}]
request_log: true",
        ),
    );
    let remote = &rows_of(&mut lab.compare("--out out"))[0];
    let simulated = &lab.experiment.rows("--simulate")[0];
    assert_eq!(remote["flags"], simulated["flags"]);
    let pairs = |list: &str| [0, 1].map(|at| [&remote[list][at], &simulated[list][at]]);
    for (pairs, key, tolerance) in [
        (pairs("groups"), "requests", 0.0),
        (pairs("groups"), "hit_ratio", 0.02),
        (pairs("groups"), "loss_ratio", 0.02),
        (pairs("events"), "seconds", 0.5),
    ] {
        for [there, here] in pairs.map(|pair| pair.map(|item| figure(item, key))) {
            println!("{key}: {there}, simulated {here}");
            assert!((there - here).abs() <= tolerance, "{key}: {there} against {here}");
        }
    }
    assert!(figure(remote, "loss_ratio") > 0.05);
    let hub = remote["routers"][1]["series"].as_array().unwrap();
    assert!(figure(&hub[hub.len() - 1], "seconds") > 5.9);
    let log = lab.experiment.path("out").join(remote["request_log"].as_str().unwrap());
    let log = fs::read_to_string(log).unwrap();
    assert_eq!(log.lines().count() as f64, figure(remote, "requests") + 1.0);
    // The two ends of the link do not change in the same instant, which can cost an answer.
    let unanswered =
        figure(&remote["routers"][1], "hits") - log.matches(",hit,hub $(x),").count() as f64;
    assert!((0.0..10.0).contains(&unanswered), "{unanswered}");
}

#[test]
#[ignore = "needs root, Ansible, sshd and the package that .ci/python installs"]
fn hosts_run_a_python_policy_and_one_without_the_package_is_named_first() {
    let workload = "workload: {trace: keys, at: left}";
    let lab = Lab::new("python", &EXPERIMENT.replace(EXPERIMENT.lines().last().unwrap(), workload));
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let example = fs::read(root.join("python/examples/favour.py")).unwrap();
    lab.experiment.write("beside.py", example);
    lab.experiment.write("my'own.py", "from beside import Favour\n");
    let key = |n: u64| format!("/{}/{}\n", ["video", "web"][n as usize % 2], n * n / 7 % 61);
    lab.experiment.write("keys", (0..1000).map(key).collect::<String>());
    let compare = |flags: &str| {
        let mut command = lab.on(0);
        command.arg(root.join("target/python/bin/pitstop"));
        command.args(["compare", "experiment.yaml", "--plugin", "my'own.py", "-p"]);
        command.args(flags.split(' '));
        command
    };
    let simulated = rows_of(&mut compare("favour:share=0.9,lru --simulate"));
    let remote = rows_of(&mut compare("favour:share=0.9 -i inventory"));
    assert_eq!(remote[0]["hits"], simulated[0]["hits"]);
    assert_ne!(remote[0]["hits"], simulated[1]["hits"]);
    assert!((1..=HOSTS).all(|host| lab.running(host).is_empty()) && lab.folders().is_empty());

    let inventory = fs::read_to_string(lab.experiment.path("inventory")).unwrap();
    let bare = inventory.replace("h2 ", "h2 pitstop_python=/usr/bin/python3 ");
    lab.experiment.write("inventory", bare);
    let message = stderr_of_failure(&mut compare("favour -i inventory"));
    assert!(message.contains("host h2: ") && message.contains("install it with pip"), "{message}");
    assert!(!message.contains("host h1") && lab.folders().is_empty(), "{message}");
}

#[test]
#[ignore = "needs root, Ansible and sshd"]
fn ctrl_c_leaves_nothing_on_the_hosts() {
    let lab = Lab::new("interrupt", &EXPERIMENT.replace("warmup: 2000, rate: 1500", "rate: 100"));
    let mut compare = Process::start(&mut lab.compare(""));
    lab.wait_for_the_requests();
    compare.signal("INT");
    assert_eq!(compare.wait().code(), Some(1));
    assert!((1..=HOSTS).all(|host| lab.running(host).is_empty()));
    assert!(lab.folders().is_empty(), "{:?}", lab.folders());
}

#[test]
#[ignore = "needs root, Ansible and sshd"]
fn a_host_that_dies_is_named_and_its_run_is_flagged() {
    let lab =
        Lab::new("death", &EXPERIMENT.replace("22000, warmup: 2000, rate: 1500", "800, rate: 100"));
    let mut compare = Process::start(&mut lab.compare("--policy lru --json"));
    lab.wait_for_the_requests();
    lab.kill_all(3);
    assert_eq!(compare.wait().code(), Some(1));
    let results: serde_json::Value = serde_json::from_str(&compare.stdout()).unwrap();
    let flags = results["results"][0]["flags"].to_string();
    assert!(flags.contains("host h3 gave no results") && !flags.contains("host h2"), "{flags}");
    assert!(compare.stderr().contains("could not clean up host h3"));
    assert!(lab.running(1).is_empty() && lab.running(2).is_empty());
    assert_eq!(lab.folders().len(), 1, "only the dead host keeps its folder");
}

#[test]
#[ignore = "needs root, Ansible and sshd"]
fn an_exported_network_runs_until_it_is_stopped() {
    let lab = Lab::new("export", EXPERIMENT);
    stdout_of(&mut lab.compare("--export network"));
    let play = |tag| {
        stdout_of(lab.on(0).args([
            "ansible-playbook",
            "-i",
            "inventory",
            "network/playbook.yml",
            "--tags",
            tag,
        ]))
    };
    play("start");
    let ask = "consume /pitstop/0000/a -n 2 --json --via udp://127.0.0.1:26363".split(' ');
    assert_eq!(json_of(lab.on(2).arg(program()).args(ask))["hits"], 1);
    play("stop");
    assert!((1..=HOSTS).all(|host| lab.running(host).is_empty()));
}
