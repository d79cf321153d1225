-- $1 worker, $2 programs, $3 their versions, $4 tags, $5 memory, $6 seconds left, $7 lease.
-- The head of each lane comes from an index, so the length of the queue does not matter.
WITH claimant AS (
    -- A worker may claim before its first heartbeat.
    SELECT coalesce(name, 'unknown') AS name, coalesce(understands, '{}') AS understands,
        coalesce(draining OR quarantined_until > now(), false) AS is_held
    FROM (SELECT $1::uuid) AS asking (id) LEFT JOIN workers USING (id)
), best AS (
    SELECT head.id, name
    FROM claimant, unnest($2::text[], $3::text[]) AS lane (program, version),
    LATERAL (
        SELECT id, priority, turn FROM tasks
        WHERE state = 'ready' AND program = lane.program AND version = lane.version
            -- As one condition. Apart, their guessed shares multiply to almost no row, and Postgres then sorts the queue.
            AND CASE WHEN tags <@ $4::text[] AND needs <@ understands AND memory_mb <= $5 AND greatest(seconds, least_seconds) <= $6
                AND not_before <= now() AND (avoid_until <= now() OR worker <> $1)
                AND (cardinality(barred) = 0 OR NOT barred && ARRAY[node_of(name), $1::uuid::text])
                THEN true ELSE false END
        ORDER BY priority DESC, turn LIMIT 1
        FOR UPDATE SKIP LOCKED
    ) AS head
    WHERE NOT is_held
    ORDER BY head.priority DESC, head.turn LIMIT 1
)
UPDATE tasks
SET state = 'leased', worker = $1, attempts = gen_random_uuid() || attempts, holders = (SELECT name FROM best) || holders,
    leased_at = now(), lease_until = now() + make_interval(secs => $7)
WHERE id = (SELECT id FROM best)
RETURNING id, attempts[1] AS attempt, job_id, program, time_factor, work
