//! `ridge workers`, `ridge tasks` and `ridge move`.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use ridge_api::status::{JobStatus, WorkerStatus};
use ridge_api::upkeep::{RunningTask, WorkerDetails};
use ridge_api::work::Receipt;
use ridge_api::{Client, TaskId, WorkerId};

use crate::cli::OneJob;
use crate::connection::Connection;
use crate::show;

pub(super) async fn workers(release: Option<WorkerId>, drain: &[String], connection: &Connection) -> Result<()> {
    let client = connection.client()?;
    if let Some(id) = release {
        client.delete::<Receipt>(&format!("/v1/workers/{id}/quarantine")).await?;
    }
    for id in named(&client, drain).await? {
        client.post::<Receipt>(&format!("/v1/workers/{id}/drain"), &()).await?;
    }
    let row = |WorkerDetails { status, dialect, draining, .. }| {
        let programs: Vec<String> =
            status.capabilities.programs.iter().map(|(name, version)| format!("{name} {version}")).collect();
        let busy = format!("{}/{}{}", status.busy_slots, status.slots, if draining { ", draining" } else { "" });
        vec![
            status.id.to_string(),
            status.name,
            busy,
            programs.join(", "),
            status.capabilities.tags.join(", "),
            status.quarantined_until.map_or(String::new(), |time| format!("until {time:.0}")),
            dialect.release.unwrap_or_else(|| "not stated".into()),
        ]
    };
    let header = ["id", "name", "busy", "programs", "tags", "quarantine", "release"];
    show::print(show::table(&header, client.get_all("/v1/workers").await?.into_iter().map(row)))
}

/// The live workers with these ids, names or nodes.
async fn named(client: &Client, names: &[String]) -> Result<Vec<WorkerId>> {
    if names.is_empty() {
        return Ok(Vec::new());
    }
    let (live, mut ids): (Vec<WorkerStatus>, _) = (client.get_all("/v1/workers").await?, Vec::new());
    for name in names {
        let is_meant = |worker: &&WorkerStatus| {
            let node = worker.name.rsplit_once(':').filter(|(_, process)| process.parse::<u32>().is_ok());
            [&worker.id.to_string(), &worker.name].contains(&name) || node.is_some_and(|(node, _)| node == name)
        };
        let before = ids.len();
        ids.extend(live.iter().filter(is_meant).map(|worker| worker.id));
        ensure!(ids.len() > before, "no live worker has the id, name or node {name:?}; `ridge workers` lists them");
    }
    Ok(ids)
}

pub(super) async fn tasks(requeue: Option<TaskId>, connection: &Connection) -> Result<()> {
    let client = connection.client()?;
    if let Some(id) = requeue {
        client.post::<Receipt>(&format!("/v1/tasks/{id}/requeue"), &()).await?;
        return show::print(format_args!("task {id} is offered again"));
    }
    let tasks: Vec<RunningTask> = client.get_all("/v1/tasks").await?;
    show::print(if tasks.is_empty() { "no task is running".into() } else { show::jobs::tasks(tasks) })
}

pub(super) async fn move_job(job: &OneJob, versions: &[String]) -> Result<()> {
    let wanted: BTreeMap<&str, Option<&str>> = versions
        .iter()
        .map(|text| text.split_once('=').map_or((text.as_str(), None), |(program, version)| (program, Some(version))))
        .collect();
    let status: JobStatus = job.connection.client()?.post(&format!("/v1/jobs/{}/versions", job.id), &wanted).await?;
    show::print(format_args!("{} begins again, and takes only energies of the versions that it now has", status.id))
}
