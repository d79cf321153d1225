-- $1 worker, $2 name, $3 slots, $4 capabilities, $5 seconds left, $6 lease, $7 tasks, $8 their attempts, $9 leaving,
-- $10 release, $11 what it understands.
WITH seen AS (
    INSERT INTO workers (id, name, slots, capabilities, seconds_left, live_until, release, understands, quarantined_until)
    VALUES ($1, $2, $3, $4, $5, CASE WHEN $9 THEN now() ELSE now() + make_interval(secs => $6) END, $10, $11, coalesce((
        -- A new worker shares a quarantine that is longer than one for failures, as that is its whole node's.
        SELECT max(quarantined_until) FROM workers
        WHERE quarantined_until > '-infinity' AND quarantined_until > now() + interval '10 minutes' AND node_of(name) = node_of($2)
    ), '-infinity'))
    ON CONFLICT (id) DO UPDATE SET slots = $3, capabilities = $4, seconds_left = $5, live_until = excluded.live_until,
        release = $10, understands = $11, draining = workers.draining OR $9
    RETURNING draining
), lease AS (
    SELECT * FROM unnest($7::bigint[], $8::uuid[]) AS lease (id, attempt)
), held AS (
    SELECT id FROM tasks JOIN lease USING (id)
    WHERE attempts[1] = attempt AND lease_until IS NOT NULL AND state <> 'parked'
    FOR NO KEY UPDATE OF tasks SKIP LOCKED
), renewed AS (
    UPDATE tasks SET state = 'leased', worker = $1, lease_until = now() + make_interval(secs => $6)
    WHERE id IN (SELECT id FROM held)
)
SELECT draining, ARRAY(
    SELECT id FROM lease
    WHERE NOT EXISTS (SELECT FROM tasks WHERE tasks.id = lease.id AND state <> 'parked' AND attempt <> ALL (revoked))
) AS stop
FROM seen
