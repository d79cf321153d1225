-- $1 least age in days, $2 the core-seconds below which an energy is cheap, $3 whether to remove or only to count.
-- A round that is still running has taken nothing in yet, so what was calculated for an open job stays.
WITH old AS (
    SELECT id, NOT EXISTS (SELECT FROM uses WHERE delivery = id) AS is_unused FROM deliveries
    WHERE delivered_at <= now() - $1::float8 * interval '1 day'
        AND NOT EXISTS (SELECT FROM jobs WHERE jobs.id = job_id AND state IN ('queued', 'running'))
), cheap AS (
    SELECT key, octet_length(gradient) + octet_length(key) + 8 AS bytes FROM energies JOIN old ON id = delivery
    WHERE is_unused AND seconds * threads < $2::float8
), texts AS (
    SELECT key, octet_length(input) + octet_length(output) AS bytes FROM transcripts JOIN old ON id = delivery
), no_energies AS (
    DELETE FROM energies WHERE $3 AND key IN (SELECT key FROM cheap)
), no_transcripts AS (
    DELETE FROM transcripts WHERE $3 AND key IN (SELECT key FROM texts)
), no_tasks AS (
    DELETE FROM tasks WHERE $3 AND state = 'parked' AND NOT EXISTS (SELECT FROM jobs WHERE jobs.id = job_id)
        AND leased_at <= now() - greatest($1::float8, 30) * interval '1 day'
)
SELECT jsonb_build_object(
    'energies', (SELECT count(*) FROM cheap),
    'transcripts', (SELECT count(*) FROM texts),
    'bytes', (SELECT coalesce(sum(bytes), 0) FROM cheap) + (SELECT coalesce(sum(bytes), 0) FROM texts))
