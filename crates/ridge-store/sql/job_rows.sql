-- Each job's status. The query goes on with a selection of jobs, and closes the bracket.
SELECT to_jsonb(job) FROM (
SELECT id, name, owner, state, priority, created_at, finished_at, error, warnings || to_jsonb(notices) AS warnings, is_suspect,
    ARRAY(SELECT progress FROM studies WHERE job_id = jobs.id ORDER BY position) AS gases,
    CASE WHEN state = 'running' THEN ARRAY(
        SELECT to_jsonb(tasks) FROM (
            SELECT position AS study, program, version, tags, memory_mb, sum(size) AS calculations,
                count(*) FILTER (WHERE t.state = 'ready') AS ready, count(*) FILTER (WHERE t.state = 'leased') AS running,
                sum(seconds) AS seconds, max(greatest(seconds, least_seconds)) AS longest_seconds,
                (array_agg(last_failure) FILTER (WHERE t.state = 'ready' AND last_failure IS NOT NULL))[1] AS last_failure
            FROM studies s JOIN waits ON study_id = s.id JOIN tasks t ON t.id = task_id
            WHERE s.job_id = jobs.id GROUP BY 1, 2, 3, 4, 5) AS tasks
    ) ELSE '{}' END AS backlog,
    CASE WHEN state IN ('queued', 'running') THEN (
        WITH own AS (SELECT id, position, unqueued, stage_share, active, driven_until FROM studies WHERE job_id = jobs.id),
        task AS (
            SELECT t.id, t.state, needs, holders, seconds, longest_run, least_seconds, leased_at
            FROM own JOIN waits ON study_id = own.id JOIN tasks t ON t.id = task_id)
        SELECT jsonb_build_object(
            'unqueued', ARRAY(SELECT unqueued FROM own ORDER BY position),
            'stage_shares', ARRAY(SELECT stage_share FROM own ORDER BY position),
            'is_due', NOT EXISTS (SELECT FROM task) AND NOT EXISTS (SELECT FROM own WHERE active AND driven_until > now()),
            'needs', ARRAY(SELECT DISTINCT unnest(needs) FROM task WHERE state = 'ready' ORDER BY 1),
            'oldest_run', (SELECT to_jsonb(run) FROM (
                SELECT id AS task, coalesce(holders[1], 'unknown') AS worker, seconds AS expected_seconds,
                    extract(epoch FROM now() - leased_at) AS seconds
                FROM task WHERE state = 'leased' ORDER BY leased_at LIMIT 1) AS run),
            'unfinished_run', (SELECT to_jsonb(run) FROM (
                SELECT id AS task, coalesce(holders[1], 'unknown') AS worker, seconds AS expected_seconds, longest_run AS seconds
                FROM task WHERE state = 'ready' AND least_seconds > seconds ORDER BY least_seconds DESC LIMIT 1) AS run))
    ) ELSE '{}' END AS activity
FROM jobs
