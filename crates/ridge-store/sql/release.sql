-- $1 task, $2 attempt. One attempt that outlasts its allocation may have hung, so only the shorter of two counts as
-- the time that the task needs. With the margin of a claim, it then asks for a little longer than that.
UPDATE tasks SET
    state = CASE state WHEN 'parked' THEN state ELSE 'ready' END,
    lease_until = NULL,
    (longest_run, least_seconds) = (
        SELECT greatest(longest_run, run), greatest(least_seconds, least(longest_run, run) / 1.25)
        FROM (SELECT extract(epoch FROM least(now(), lease_until) - leased_at)::float8) AS attempt (run))
WHERE id = $1 AND attempts[1] = $2 AND lease_until IS NOT NULL
