-- $1 task, $2 the failure, $3 seconds for which its worker avoids it, $4 least memory, $5 factor on its time limit,
-- $6 seconds for which nobody takes it, $7 whether it waits for a licence, $8 whether the attempt may still be running.
UPDATE tasks SET
    state = 'ready', lease_until = NULL, last_failure = $2,
    revoked = CASE WHEN $8 THEN revoked || attempts[1] ELSE revoked END,
    avoid_until = now() + make_interval(secs => $3),
    memory_mb = greatest(memory_mb, $4),
    time_factor = time_factor * $5,
    not_before = now() + make_interval(secs => $6),
    failures = failures + (NOT $7)::int,
    licence_waits = licence_waits + $7::int
WHERE id = $1
