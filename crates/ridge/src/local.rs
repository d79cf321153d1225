//! The real coordinator, real workers and a real Postgres on this machine, for the length of one command.

use std::net::TcpListener;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use ridge_api::job::{Job, program_of};
use ridge_api::status::{JobState, WorkerStatus};
use ridge_api::{Client, JobId};
use ridge_calculators::Installation;
use ridge_store::Store;
use ridge_store::postgres::PrivatePostgres;
use ridge_study::Plan;
use sha2::{Digest, Sha256};
use tokio::process::Command;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::cli::Local;
use crate::{files, service, show};

/// Of the idempotency keys by which a job is found again.
const KEY_PREFIX: &str = "run-";
/// Set by a program that follows the jobs itself, as the Python package does. See [`hand_over`].
const ATTACHED: &str = "RIDGE_ATTACHED";
const JOINING_POLL: Duration = Duration::from_millis(20);

fn digest(json: &str) -> String {
    hex::encode(&Sha256::digest(json)[..16])
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("plain data")
}

/// Submits or resumes the jobs, and calls `work` with their ids while the service runs.
pub(crate) async fn session<T>(
    options: &Local,
    jobs: &[(Job, Plan)],
    work: impl AsyncFnOnce(&Client, &[JobId]) -> Result<T>,
) -> Result<T> {
    let mut config = files::worker_config(options.config.as_deref())?;
    config.programs.only = jobs
        .iter()
        .flat_map(|(_, plan)| plan.programs())
        .map(|offer| program_of(&offer).to_owned())
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect();
    config.tags = jobs.iter().flat_map(|(_, plan)| plan.tags.clone()).collect();
    let private = service::external_database().is_none();
    // A finished job needs no program, so an existing database is asked first.
    let mut installation = config.discover()?;
    let missing = match installation.missing.pop_first().map(|(_, problem)| anyhow!(problem)) {
        Some(problem) if private && !PrivatePostgres::exists(&options.data) => return Err(problem),
        other => other,
    };
    let interrupted = service::shutdown_signal()?;
    let is_attached = std::env::var_os(ATTACHED).is_some();
    if is_attached {
        cancel_when_input_closes(interrupted.clone());
    }
    service::with_database(&options.data, async |url| {
        let (store, token) = service::open(url, &options.data, 8).await?;
        let (keys, finished) = prepare(&store, jobs, &installation, private).await?;
        missing.filter(|_| !finished).map_or(Ok(()), Err)?;
        let (listener, stop) = (TcpListener::bind("127.0.0.1:0")?, CancellationToken::new());
        let server = format!("http://{}", listener.local_addr()?);
        let mut settings = ridge_coordinator::internal::for_one_command(options.data.clone());
        // The workers of one run are alike, so none could tell more than another.
        settings.second_opinions = !private;
        let coordinator = tokio::spawn(ridge_coordinator::serve(listener, store, settings, stop.clone()));
        let (mut workers, mut lifelines, mut names) = (JoinSet::new(), Vec::new(), Vec::new());
        for _ in 0..if finished { 0 } else { options.workers.unwrap_or(config.slots()) } {
            let mut worker = worker(options, &config, &server, &token)?.spawn()?;
            names.extend(config.name.clone().or(worker.id().map(|process| format!(":{process}"))));
            lifelines.push(worker.stdin.take());
            workers.spawn(async move { worker.wait().await });
        }
        let submit_and_work = async {
            let (client, mut ids) = (Client::new(&server, &token, None)?, Vec::new());
            // Until then the job's status would say that no worker offers its programs.
            while !finished && !has_own_worker(&client, &names).await? {
                tokio::time::sleep(JOINING_POLL).await;
            }
            for ((job, _), key) in jobs.iter().zip(&keys) {
                let status = client.submit(job, key).await?;
                eprintln!("job {}", status.id);
                if matches!(status.state, JobState::Failed | JobState::Cancelled) {
                    client.retry(status.id).await?;
                }
                // A slip is worth knowing before the job is paid for. A parent process tells its user itself.
                if status.state != JobState::Succeeded && !is_attached && jobs.len() == 1 {
                    crate::show::warn(&status.warnings);
                }
                ids.push(status.id);
            }
            if is_attached { hand_over(&server, &token, &ids).await } else { work(&client, &ids).await }
        };
        let all_died = async {
            while workers.join_next().await.is_some() {}
            bail!("every worker has died; the same command resumes the job")
        };
        let outcome = tokio::select! {
            biased;
            () = interrupted.cancelled() => Err(anyhow!("interrupted; the same command resumes the job")),
            outcome = submit_and_work => outcome,
            outcome = all_died, if !finished => outcome,
        };
        drop(lifelines);
        workers.join_all().await;
        stop.cancel();
        coordinator.await??;
        outcome
    })
    .await
}

/// A worker's name ends in its process's number, unless its configuration names it.
async fn has_own_worker(client: &Client, names: &[String]) -> Result<bool> {
    let live: Vec<WorkerStatus> = client.get_all("/v1/workers").await?;
    Ok(names.is_empty() || live.iter().any(|worker| names.iter().any(|name| worker.name.ends_with(name))))
}

/// Tells the parent process how to reach the jobs, in one line of JSON, and keeps the service up until it is stopped.
async fn hand_over<T>(server: &str, token: &str, jobs: &[JobId]) -> Result<T> {
    show::print(serde_json::json!({ "server": server, "token": token, "jobs": jobs }))?;
    std::future::pending().await
}

/// The input closes however the parent process dies.
fn cancel_when_input_closes(token: CancellationToken) {
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        token.cancel();
    });
}

/// Clears what earlier runs left. Returns each job's key, and whether they have all succeeded.
async fn prepare(
    store: &Store,
    jobs: &[(Job, Plan)],
    installation: &Installation,
    private: bool,
) -> Result<(Vec<String>, bool)> {
    let earlier = store.keyed_jobs(service::ADMIN, KEY_PREFIX).await?;
    // An unfinished job would wait for ever for the versions that it began with, so other versions make another job.
    let key = |(job, plan): &(Job, Plan)| {
        // The bare text of a job without a friction is what earlier releases stored for one with a friction of 1.
        let own = json(job) + if job.corrections.friction().is_none() { " with the sheet's friction" } else { "" };
        let spellings = [own].into_iter().chain(ridge_api::internal::all_earlier_spellings(job));
        let starts: Vec<String> =
            spellings.map(|text| format!("{KEY_PREFIX}{}-{}", env!("CARGO_PKG_VERSION"), digest(&text))).collect();
        // A revised level makes another job too, as the earlier one's energies were wrong.
        let version = |offer: &String| {
            let program = program_of(offer);
            Some(format!("{}{}", installation.found.get(program)?.version, &offer[program.len()..]))
        };
        let versions: Vec<String> = plan.programs().iter().filter_map(version).collect();
        let (end, lacks_program) = (digest(&json(&versions)), versions.len() < plan.programs().len());
        let same_job = starts.iter().flat_map(|start| earlier.iter().filter(move |(_, key, _)| key.starts_with(start)));
        let mut found = same_job.map(|(_, key, state)| (key.clone(), *state == JobState::Succeeded));
        let usable = |(key, done): &(String, bool)| key.ends_with(&end) || *done && lacks_program;
        found.find(usable).unwrap_or((format!("{}-{end}", starts[0]), false))
    };
    let (keys, finished): (Vec<String>, Vec<bool>) = jobs.iter().map(key).unzip();
    if private {
        // Other interrupted runs must not take the workers. Each resumes when it is run again.
        for (id, ..) in earlier.iter().filter(|(_, key, state)| !keys.contains(key) && state.is_open()) {
            store.cancel(*id).await?;
        }
        store.release_everything().await?;
    }
    Ok((keys, finished.iter().all(|&done| done)))
}

/// It stops when its standard input closes, even if this process is killed.
fn worker(options: &Local, config: &ridge_worker::Config, server: &str, token: &str) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["worker", "--attached", "--slots=1", "--server", server, "--only", &config.programs.only.join(",")]);
    command.args(config.tags.iter().map(|tag| format!("--tags={tag}"))).arg("--spool").arg(options.data.join("spool"));
    if let Some(file) = &options.config {
        command.arg("--config").arg(file);
    }
    command.env("RIDGE_TOKEN", token).env_remove("RIDGE_TOKEN_FILE").env_remove("SLURM_JOB_ID");
    command
        .env("RIDGE_LOG", std::env::var_os("RIDGE_LOG").unwrap_or("error".into()))
        .stdin(Stdio::piped())
        .stdout(Stdio::null());
    Ok(command)
}
