-- $1 task, $2 attempt, $3 seconds for which a silent worker is still expected back, $4 whether this failure is for a licence.
-- The task's failures with this one, and who is left to try it.
WITH task AS (
    -- That a licence was busy says nothing about the task, so it confirms no other failure.
    SELECT *, $4 OR last_failure ->> 'class' IS DISTINCT FROM 'licence' AS has_witnesses, attempts[1] = $2 AND lease_until IS NOT NULL AND state <> 'parked' AS is_current,
        CASE WHEN attempts[1] = $2 THEN worker END AS witness,
        node_of(coalesce(holders[array_position(attempts, $2)], 'unknown')) AS node
    FROM tasks WHERE id = $1 AND $2 = ANY (attempts) FOR UPDATE
), failed AS (
    SELECT ARRAY(
            SELECT DISTINCT id FROM unnest(CASE WHEN has_witnesses THEN failed_workers END || witness) AS id WHERE id IS NOT NULL
        ) AS workers,
        ARRAY(SELECT DISTINCT unnest(CASE WHEN has_witnesses THEN failed_nodes END || node) ORDER BY 1) AS nodes
    FROM task
), untried AS (
    SELECT node_of(w.name) AS node FROM workers w, task t, failed
    WHERE w.id <> ALL (failed.workers) AND w.live_until > now() - make_interval(secs => $3)
        AND can_take(w, t.program, t.version, t.tags, t.needs, t.memory_mb, greatest(t.seconds, t.least_seconds))
)
SELECT job_id AS job, witness, node, is_current, is_check, 'level.fresh' = ANY (needs) AS is_repeat,
    program, failures, licence_waits, failed.workers, nodes,
    has_witnesses AND has_sound_witness
        OR EXISTS (SELECT FROM workers WHERE id = witness AND streaks ->> program = '0') AS has_sound_witness,
    EXISTS (SELECT FROM untried) AS has_other_worker,
    EXISTS (SELECT FROM untried WHERE untried.node <> ALL (nodes)) AS has_other_node,
    coalesce((SELECT (capabilities -> 'memory_mb')::int FROM workers WHERE id = witness), 0) AS memory_mb,
    coalesce((
        SELECT max((capabilities -> 'memory_mb')::int) FROM workers w
        WHERE live_until > now() AND can_take(w, program, version, tags, needs, 0, 0)
    ), 0) AS most_memory_mb
FROM task, failed
