-- $1 the task after which the page begins, $2 its length, $3 a job that waits for them, or null.
SELECT to_jsonb(task) FROM (
    SELECT id, job_id AS job, CASE kind WHEN 'probe' THEN program ELSE level END AS level, size AS calculations,
        coalesce(holders[1], 'unknown') AS worker, cardinality(attempts) AS attempt,
        extract(epoch FROM now() - leased_at) AS seconds, nullif(seconds, 0) AS expected_seconds,
        time_limit * time_factor AS limit_seconds
    FROM tasks
    WHERE state = 'leased' AND id > $1
        AND ($3::uuid IS NULL OR id IN (SELECT task_id FROM waits JOIN studies ON studies.id = study_id WHERE studies.job_id = $3))
    ORDER BY id LIMIT $2
) AS task
