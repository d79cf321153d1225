-- $1 job. One that has taken in no energy yet is free to choose its versions again, as the remedy may have been
-- another program.
WITH job AS (
    UPDATE jobs SET state = 'queued', error = NULL, finished_at = NULL, attempts = 0, driven_until = NULL, versions = CASE
        WHEN spec::jsonb ->> 'extends' IS NULL AND NOT EXISTS (
            SELECT FROM studies WHERE job_id = $1 AND (starts_over OR progress -> 'high_level_points' <> '0'))
        THEN '{}' ELSE versions END
    WHERE id = $1 AND state IN ('failed', 'cancelled') RETURNING id
)
UPDATE studies SET active = true, driven_until = NULL, attempts = 0 WHERE job_id = (SELECT id FROM job) AND findings IS NULL
