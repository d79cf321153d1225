-- $1 job, $2 the positions of some of its studies, $3 their states, $4 their progress.
-- Nothing changes if the job has ended, has begun anew, or another coordinator was quicker.
WITH job AS (
    UPDATE jobs SET open_studies = cardinality($2::int[]), attempts = 0, driven_until = NULL
    WHERE id = $1 AND state IN ('queued', 'running') AND open_studies = 0
    RETURNING id
)
UPDATE studies SET
    round = round + 1, state = new.state, progress = new.progress, stage_share = NULL, findings = NULL, active = true,
    attempts = 0, driven_until = NULL
FROM unnest($2::int[], $3::bytea[], $4::jsonb[]) AS new (position, state, progress)
WHERE job_id = (SELECT id FROM job) AND studies.position = new.position
