-- $1 seconds for which a silent worker is still expected back, unless it is for a check.
-- Tasks that wait for another's word when no other is left. No study waits for such a check any more, and anybody may take the rest.
WITH stranded AS (
    SELECT id, is_check, attempts <> '{}' AS may_deliver FROM tasks t
    WHERE state = 'ready' AND barred <> '{}' AND NOT EXISTS (
        SELECT FROM workers w
        WHERE live_until > now() - make_interval(secs => CASE WHEN is_check THEN 0 ELSE $1::float8 END)
            AND can_take(w, program, version, tags, needs, memory_mb, greatest(seconds, least_seconds))
            AND NOT barred && ARRAY[node_of(w.name), w.id::text])
    FOR UPDATE SKIP LOCKED
), dropped AS (
    DELETE FROM tasks WHERE id IN (SELECT id FROM stranded WHERE is_check AND NOT may_deliver)
), unawaited AS (
    DELETE FROM waits WHERE task_id IN (SELECT id FROM stranded WHERE is_check AND may_deliver)
), parked AS (
    UPDATE tasks SET state = 'parked' WHERE id IN (SELECT id FROM stranded WHERE is_check AND may_deliver)
)
UPDATE tasks SET barred = '{}' WHERE id IN (SELECT id FROM stranded WHERE NOT is_check)
