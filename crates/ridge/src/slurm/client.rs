//! Slurm's commands.

use std::ffi::OsString;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

use crate::cli::Slurm;

/// Everything else reaches it as an argument, so no text is ever read by a shell.
const SCRIPT: &str = "#!/bin/sh\nexec \"$@\"\n";

pub(super) struct Allocation {
    pub id: String,
    pub pending: bool,
}

pub(super) struct Scheduler {
    name: String,
    /// The option that sends `squeue` and `scancel` to the clusters that `sbatch` submits to.
    clusters: Option<String>,
    /// For sbatch: its options, the script, and the worker's command line. The token travels in the environment.
    arguments: Vec<OsString>,
}

impl Scheduler {
    /// Its workers carry the `tag`.
    pub(super) fn new(options: &Slurm, config: &ridge_worker::Config, tag: &str) -> Result<Self> {
        let Slurm { name, slots, minutes, idle_seconds, connection, .. } = options;
        let cores = slots * config.threads;
        let mut sbatch =
            vec![format!("--time={minutes}"), format!("--cpus-per-task={cores}"), format!("--output={name}-%j.log")];
        sbatch.extend(["--nodes=1", "--ntasks=1", "--no-requeue", "--export=ALL"].map(String::from));
        // The user's come later, and so win, except over what the launcher relies on.
        sbatch.extend(options.sbatch.iter().cloned().chain([
            "--parsable".into(),
            format!("--job-name={name}"),
            "/dev/stdin".into(),
        ]));
        let mut worker = vec!["worker".into(), format!("--slots={slots}"), format!("--idle-seconds={idle_seconds}")];
        worker.push(format!("--tags={tag}"));
        worker.extend(
            connection
                .server
                .iter()
                .map(|server| format!("--server={server}"))
                .chain(options.only.iter().map(|only| format!("--only={only}"))),
        );
        let mut arguments: Vec<OsString> = sbatch.into_iter().map(Into::into).collect();
        arguments.extend([std::env::current_exe()?.into()].into_iter().chain(worker.into_iter().map(Into::into)));
        for (flag, path) in [
            ("--config", &options.config),
            ("--token-file", &connection.token_file),
            ("--ca-file", &connection.ca_file),
        ] {
            if let Some(path) = path {
                arguments.extend([flag.into(), std::path::absolute(path)?.into()]);
            }
        }
        let from_environment =
            || ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"].into_iter().find_map(|name| std::env::var(name).ok());
        let clusters = clusters(&options.sbatch).or_else(from_environment).map(|names| format!("--clusters={names}"));
        Ok(Self { name: name.clone(), clusters, arguments })
    }

    pub(super) async fn allocations(&self) -> Result<Vec<Allocation>> {
        let mut squeue = Command::new("squeue");
        // A user's defaults, such as SQUEUE_PARTITION, would hide allocations.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
            squeue.env_remove(name);
        }
        // Without --all it leaves out hidden partitions.
        squeue.args([
            "--me",
            "--all",
            "--noheader",
            "--format=%i %T",
            "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED",
        ]);
        Ok(allocations(&call(squeue.args(&self.clusters).args(["--name", &self.name]), "").await?))
    }

    /// Returns the allocation's id.
    pub(super) async fn submit(&self) -> Result<String> {
        let answer = call(Command::new("sbatch").args(&self.arguments), SCRIPT).await?;
        Ok(answer.trim().split(';').next().unwrap_or_default().into())
    }

    /// Only if it is still pending.
    pub(super) async fn cancel(&self, id: &str) -> Result<()> {
        call(
            Command::new("scancel").args(&self.clusters).args(["--me", "--state=PENDING", "--name", &self.name, id]),
            "",
        )
        .await
        .map(drop)
    }
}

/// The last value of `--clusters` or `-M` among sbatch's options.
fn clusters(options: &[String]) -> Option<String> {
    let value = |(index, option): (usize, &String)| match option.as_str() {
        "-M" | "--clusters" | "--cluster" => options.get(index + 1).cloned(),
        _ => {
            ["--clusters=", "--cluster=", "-M"].into_iter().find_map(|flag| option.strip_prefix(flag)).map(String::from)
        }
    };
    options.iter().enumerate().rev().find_map(value)
}

/// With `--clusters`, a line `CLUSTER: name` comes before each cluster's jobs.
fn allocations(squeue: &str) -> Vec<Allocation> {
    let jobs = squeue.lines().filter(|line| !line.starts_with("CLUSTER:")).filter_map(|line| line.split_once(' '));
    jobs.map(|(id, state)| Allocation { id: id.into(), pending: state == "PENDING" }).collect()
}

async fn call(command: &mut Command, input: &str) -> Result<String> {
    let name = command.as_std().get_program().to_string_lossy().into_owned();
    let spawned = command
        .env_remove("DATABASE_URL")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn();
    let mut child =
        spawned.with_context(|| format!("cannot run {name}; start the launcher on a host with Slurm's commands"))?;
    // If it has already failed, its own message says more than this error would.
    let _ = child.stdin.take().expect("it is piped").write_all(input.as_bytes()).await;
    let output = tokio::time::timeout(Duration::from_secs(60), child.wait_with_output())
        .await
        .with_context(|| format!("{name} does not answer"))??;
    ensure!(output.status.success(), "{name} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[test]
fn allocations_are_sought_on_the_clusters_that_they_were_sent_to() {
    let of = |line: &str| clusters(&line.split(' ').map(String::from).collect::<Vec<_>>());
    for line in ["--clusters=a,b", "-p main -M a,b", "-Ma,b --mem=1G", "--clusters c --clusters a,b"] {
        assert_eq!(of(line).as_deref(), Some("a,b"), "{line}");
    }
    assert_eq!(of("--cluster-constraint=gpu --mem=4M"), None);
    let found = allocations("CLUSTER: a\n7 RUNNING\n\nCLUSTER: b\n9 PENDING\n");
    assert_eq!(found.iter().map(|own| (own.id.as_str(), own.pending)).collect::<Vec<_>>(), [("7", false), ("9", true)]);
}
