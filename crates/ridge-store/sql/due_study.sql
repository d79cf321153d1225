-- $1 studies to pass over, $2 seconds of the reservation, $3 jobs to pass over, $4 least priority,
-- $5 a study with fewer attempts than this is charged one.
-- Priority comes first, then the owner, the job and the study that have had the coordinator's time least lately.
WITH open AS (
    SELECT studies.id, job_id, priority, turn,
        max(turn) OVER (PARTITION BY owner) AS owners_turn, max(turn) OVER (PARTITION BY job_id) AS jobs_turn
    FROM studies JOIN jobs ON jobs.id = job_id WHERE active
), due AS (
    SELECT id FROM studies JOIN open USING (id)
    WHERE active AND coalesce(driven_until, '-infinity') < now()
        AND id <> ALL ($1) AND open.job_id <> ALL ($3) AND priority >= $4
        AND (SELECT 1 FROM waits WHERE study_id = studies.id LIMIT 1) IS NULL
    ORDER BY priority DESC, owners_turn, jobs_turn, open.turn, id LIMIT 1
    FOR NO KEY UPDATE OF studies SKIP LOCKED
), before AS (
    SELECT id, attempts FROM studies WHERE id = (SELECT id FROM due)
)
UPDATE studies SET
    driven_until = now() + make_interval(secs => $2), turn = greatest(turn, now()),
    attempts = studies.attempts + (studies.attempts < $5)::int
FROM jobs, before WHERE studies.id = before.id AND jobs.id = job_id
RETURNING studies.id, job_id, position, priority, plan, studies.state, versions, excused, round, starts_over, before.attempts
