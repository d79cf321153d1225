//! `ridge screen`: one job through many pores.

use anyhow::{Context, Result, ensure};
use ridge_api::internal::kelvin;
use ridge_api::job::plain_digits;
use ridge_api::{Client, JobId};
use ridge_report::screening::Ranking;
use ridge_structure::builtin;
use ridge_study::Plan;

use super::jobs;
use crate::cli::Screen;
use crate::{files, follow, local, show};

pub(super) async fn screen(options: Screen) -> Result<()> {
    let (mut names, mut jobs, mut pores) = (Vec::new(), Vec::new(), Vec::new());
    for pore in &options.pores {
        // One bad file must not hold up the others.
        match files::job_with_pore(&options.job, pore) {
            Ok(job) => drop((names.push(pore.clone()), jobs.push(job))),
            Err(error) => pores.push((pore.clone(), Err(format!("{error:#}")))),
        }
    }
    let first_problem =
        || pores.first().and_then(|pore: &(_, Result<_, String>)| pore.1.clone().err()).unwrap_or_default();
    let (ranking, title) = ranking(&options, &jobs.first().with_context(first_problem)?.1)?;
    let wait = async |client: &Client, ids: &[JobId]| {
        for (name, &id) in names.into_iter().zip(ids) {
            let result = follow::result(client, id)
                .await
                .map_err(|error| format!("{error:#}").lines().next().unwrap_or_default().to_owned());
            show::warn(
                &result
                    .iter()
                    .flat_map(|result| &result.warnings)
                    .map(|warning| format!("{name}: {warning}"))
                    .collect::<Vec<_>>(),
            );
            pores.push((name, result));
        }
        anyhow::Ok(())
    };
    if options.connection.server.is_some() {
        let (client, mut ids) = (options.connection.client()?, Vec::new());
        for (job, plan) in &jobs {
            ids.push(jobs::send(&client, job).await?.id);
            eprintln!("job {}: {}", ids[ids.len() - 1], show::line(&plan.name));
        }
        wait(&client, &ids).await?;
    } else {
        local::session(&options.local, &jobs, wait).await?;
    }
    show::print(if options.csv {
        ranking.csv_of(&pores)
    } else {
        show::result::titled(&ranking.table_of(title, &pores))
    })?;
    if let Some(over) = ranking.over.filter(|_| ranking.is_slow_over_fast(&pores)) {
        let [fast, slow] = [over, ranking.gas].map(|gas| &jobs[0].1.gases[gas].name);
        show::warn(&[format!(
            "{slow} is the slower gas in every pore, so the pore that separates best has the lowest selectivity; --gas {fast} --over {slow} ranks fast over slow"
        )]);
    }
    let failed = pores.iter().filter(|pore| pore.1.is_err()).count();
    ensure!(failed == 0, "{failed} of the pores have no result; see the table's notes");
    Ok(())
}

fn ranking(options: &Screen, plan: &Plan) -> Result<(Ranking, String)> {
    let place = |name: &String| {
        let name = builtin::Gas::named(&plain_digits(name)).map_or(name.as_str(), |gas| gas.name);
        plan.gases.iter().position(|gas| gas.name == name).with_context(|| format!("the job has no gas {name:?}"))
    };
    let gas = options.gas.as_ref().map(place).transpose()?.unwrap_or(0);
    let over = options.over.as_ref().map(place).transpose()?.or((0..plan.gases.len()).find(|&other| other != gas));
    let temperatures = &plan.settings.temperatures;
    let temperature = options
        .temperature
        .map_or(Some(0), |wanted| temperatures.iter().position(|&own| own == wanted))
        .context("the job does not have that temperature")?;
    let against = over.map_or(String::new(), |over| format!(" over {}", plan.gases[over].name));
    let title = format!("{}{against} at {} K", plan.gases[gas].name, kelvin(temperatures[temperature]));
    Ok((Ranking { gas, over, temperature, by_selectivity: options.by == "selectivity" }, title))
}
