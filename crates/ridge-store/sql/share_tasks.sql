-- $1 study, $2 tasks that cover some of its calculations, $3 its job, $4 the job's tags.
-- A shared task asks only for the tags that all its jobs want. A parked one starts afresh, but may still be running.
WITH wait AS (
    INSERT INTO waits SELECT $1, unnest($2::bigint[]) ON CONFLICT DO NOTHING
), shared AS (
    UPDATE tasks SET priority = greatest(tasks.priority, jobs.priority),
        tags = ARRAY(SELECT unnest(tags) INTERSECT SELECT unnest($4::text[]) ORDER BY 1)
    FROM jobs WHERE jobs.id = $3 AND tasks.id = ANY ($2) AND tasks.state <> 'parked'
)
UPDATE tasks SET
    state = CASE WHEN lease_until > now() THEN 'leased' ELSE 'ready' END,
    job_id = jobs.id, owner = jobs.owner, priority = jobs.priority, tags = $4, queued_at = now(),
    failures = 0, licence_waits = 0, lost_leases = 0, memory_mb = 0, last_failure = NULL,
    not_before = DEFAULT, avoid_until = DEFAULT, longest_run = 0, least_seconds = 0,
    failed_workers = '{}', failed_nodes = '{}', has_sound_witness = false, barred = CASE WHEN is_check THEN barred ELSE '{}' END
FROM jobs WHERE jobs.id = $3 AND tasks.id = ANY ($2) AND tasks.state = 'parked'
