-- $1 worker, $2 programs, $3 their versions, $4 tags in JSON, $5 memory, $6 the longest task, $7 lease.
-- The head of each lane comes from an index, so the length of the queue does not matter.
WITH claimant AS (
    -- A worker may claim before its first heartbeat.
    SELECT coalesce(name, 'unknown') AS name, coalesce(understands, '{}') AS understands,
        coalesce(draining, false) AS is_draining, coalesce(quarantined_until > now(), false) AS is_quarantined
    FROM (SELECT $1::uuid) AS asking (id) LEFT JOIN workers USING (id)
), best AS (
    SELECT head.id, name
    FROM claimant, unnest($2::text[], $3::text[]) AS lane (program, version),
    LATERAL (
        SELECT id, priority, turn FROM tasks
        WHERE state = 'ready' AND program = lane.program AND version = lane.version
            -- As one condition. Apart, their guessed shares multiply to almost no row, and Postgres then sorts the queue.
            AND CASE WHEN first_obstacle(
                    lane.version, $4, understands, $5, $6, is_draining, is_quarantined,
                    version, tags, needs, memory_mb, greatest(seconds, least_seconds)) = 'none'
                AND not_before <= now() AND (avoid_until <= now() OR worker <> $1)
                AND (cardinality(barred) = 0 OR NOT barred && ARRAY[node_of(name), $1::uuid::text])
                THEN true ELSE false END
        ORDER BY priority DESC, turn LIMIT 1
        FOR UPDATE SKIP LOCKED
    ) AS head
    -- Spares a search of the whole queue for a worker that may take nothing.
    WHERE NOT (is_draining OR is_quarantined)
    ORDER BY head.priority DESC, head.turn LIMIT 1
)
UPDATE tasks
SET state = 'leased', worker = $1, attempts = gen_random_uuid() || attempts, holders = (SELECT name FROM best) || holders,
    leased_at = now(), lease_until = now() + make_interval(secs => $7)
WHERE id = (SELECT id FROM best)
RETURNING id, attempts[1] AS attempt, job_id, program, time_factor, work
