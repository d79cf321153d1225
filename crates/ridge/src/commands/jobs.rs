//! Submitting and following jobs.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow};
use ridge_api::internal::TRY_LATER;
use ridge_api::job::Job;
use ridge_api::prediction::Prediction;
use ridge_api::status::{JobStatus, Page};
use ridge_api::upkeep::RunningTask;
use ridge_api::work::Transcript;
use ridge_api::{Client, ClientError, JobId};

use crate::cli::{JobOrFile, OneJob, Run};
use crate::connection::Connection;
use crate::{files, follow, local, show};

pub(super) async fn submit(path: &Path, connection: &Connection) -> Result<()> {
    let (job, _) = files::job(path)?;
    let status = send(&connection.client()?, &job).await?;
    show::warn(&status.warnings);
    show::print(status.id)
}

/// Waits for as long as the coordinator is crowded with other submissions.
pub(super) async fn send(client: &Client, job: &Job) -> Result<JobStatus> {
    const PAUSE: Duration = Duration::from_secs(5);
    let key = uuid::Uuid::new_v4().to_string();
    let is_crowded = |answer: &_| matches!(answer, Err(ClientError::Refused(problem)) if problem.r#type == TRY_LATER);
    let mut answer = send_once(client, job, &key).await;
    if is_crowded(&answer) {
        show::warn(&["the coordinator is reading other large jobs, so this one waits for its turn".to_owned()]);
    }
    while is_crowded(&answer) {
        tokio::time::sleep(PAUSE).await;
        answer = send_once(client, job, &key).await;
    }
    Ok(answer?)
}

/// Tries a few times under one key, so that a lost answer makes no second job.
async fn send_once(client: &Client, job: &Job, key: &str) -> Result<JobStatus, ClientError> {
    for _ in 0..3 {
        match client.submit(job, key).await {
            Err(error) if error.is_transient() => tokio::time::sleep(Duration::from_millis(300)).await,
            answer => return answer,
        }
    }
    client.submit(job, key).await
}

pub(super) async fn status(id: Option<JobId>, json: bool, connection: &Connection) -> Result<()> {
    let client = connection.client()?;
    match (id, json) {
        (Some(id), true) => show::json(&client.job(id).await?),
        (Some(id), false) => {
            show::print(show::jobs::one(&client.job(id).await?))?;
            let tasks: Vec<RunningTask> = match client.get_all(&format!("/v1/tasks?job={id}")).await {
                // The first release's coordinator has no such route.
                Err(error) if error.status() == Some(404) => Vec::new(),
                tasks => tasks?,
            };
            if tasks.is_empty() { Ok(()) } else { show::print(show::jobs::tasks(tasks)) }
        }
        (None, true) => show::json(&client.status().await?),
        (None, false) => {
            let latest: Page<JobStatus> = client.get("/v1/jobs?limit=20").await?;
            show::print(show::jobs::overview(&client.status().await?, &latest.items))
        }
    }
}

pub(super) async fn result(job: &OneJob, wait: bool, json: bool) -> Result<()> {
    let client = job.connection.client()?;
    let result = if wait {
        follow::result(&client, job.id).await
    } else {
        follow::finished(&client, &client.job(job.id).await?).await
    };
    print(&result?, json)
}

pub(super) async fn run(options: Run) -> Result<()> {
    let jobs = [files::job(&options.job)?];
    print(
        &local::session(&options.local, &jobs, async |client, ids| follow::result(client, ids[0]).await).await?,
        options.json,
    )
}

fn print(result: &Prediction, json: bool) -> Result<()> {
    if json {
        show::warn(&result.warnings);
        return show::json(result);
    }
    show::print(show::result::text(result))
}

/// Calls `work` on a coordinator's job, or on a job file's once that has run to its end here.
pub(super) async fn with_job<T>(job: &JobOrFile, work: impl AsyncFnOnce(&Client, JobId) -> Result<T>) -> Result<T> {
    if let Ok(id) = job.job.to_string_lossy().parse() {
        return work(&job.connection.client()?, id).await.map_err(|error| match error.downcast_ref() {
            Some(ClientError::Unreachable { .. }) => {
                anyhow!("{error} For a job of `ridge run`, give its file instead.")
            }
            _ => error,
        });
    }
    let finish_and_work = async |client: &Client, ids: &[JobId]| {
        follow::result(client, ids[0]).await?;
        work(client, ids[0]).await
    };
    local::session(&job.local, &[files::job(&job.job)?], finish_and_work).await
}

pub(super) async fn points(job: &JobOrFile, input: Option<usize>, output: Option<usize>) -> Result<()> {
    let fetch = async |client: &Client, id: JobId| {
        let path = format!("/v1/jobs/{id}/points");
        let Some(index) = input.or(output) else { return Ok(client.get_text(&format!("{path}.xyz")).await?) };
        let transcript: Transcript = client.get(&format!("{path}/{index}")).await?;
        Ok(show::printable(if input.is_some() { &transcript.input } else { &transcript.output }))
    };
    show::print(with_job(job, fetch).await?)
}

pub(super) fn steered(job: &JobStatus) -> Result<()> {
    show::print(format_args!("{} is {}", job.id, job.state.name()))
}
