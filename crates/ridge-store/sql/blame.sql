-- $1 worker, $2 program, $3 failures that lead to quarantine, $4 its seconds.
-- It takes another worker with the same version that is not failing to show that the fault is this one's.
UPDATE workers SET
    streaks = streaks || jsonb_build_object($2::text, coalesce((streaks -> $2::text)::int, 0) + 1),
    quarantined_until = CASE
        WHEN coalesce((streaks -> $2::text)::int, 0) + 1 >= $3 AND EXISTS (
            SELECT FROM workers other
            WHERE other.id <> $1 AND other.live_until > now() AND other.quarantined_until <= now() AND NOT other.draining
                AND coalesce((other.streaks -> $2::text)::int, 0) = 0
                AND other.capabilities -> 'programs' -> $2::text = workers.capabilities -> 'programs' -> $2::text)
        THEN greatest(quarantined_until, now() + make_interval(secs => $4))
        ELSE quarantined_until END
WHERE id = $1
