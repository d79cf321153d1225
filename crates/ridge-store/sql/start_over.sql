-- $1 jobs that have not succeeded. Their studies forget all that they have taken in.
WITH job AS (
    UPDATE jobs SET open_studies = (SELECT count(*) FROM studies WHERE job_id = jobs.id), attempts = 0, driven_until = NULL
    WHERE id = ANY ($1) AND state <> 'succeeded'
    RETURNING id, state IN ('queued', 'running') AS is_open
), unused AS (
    DELETE FROM uses WHERE job_id IN (SELECT id FROM job)
)
UPDATE studies SET starts_over = true, findings = NULL, active = is_open, round = round + 1, driven_until = NULL,
    attempts = 0, unqueued = 0
FROM job WHERE job_id = job.id
RETURNING studies.id
