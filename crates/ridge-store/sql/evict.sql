-- $1 deliveries, $2 the warning for results that used them. Returns the other jobs that did.
-- A suspect result gives up its idempotency key, so that the same submission calculates afresh.
WITH chosen AS (
    SELECT unnest($1::bigint[]) AS delivery
), no_energies AS (DELETE FROM energies WHERE delivery IN (SELECT delivery FROM chosen)
), no_unconverged AS (DELETE FROM unconverged WHERE delivery IN (SELECT delivery FROM chosen)
), no_pieces AS (DELETE FROM pieces WHERE delivery IN (SELECT delivery FROM chosen)
), no_transcripts AS (DELETE FROM transcripts WHERE delivery IN (SELECT delivery FROM chosen)
), no_deliveries AS (DELETE FROM deliveries WHERE id IN (SELECT delivery FROM chosen) AND id > 0
), used AS (
    DELETE FROM uses WHERE delivery IN (SELECT delivery FROM chosen) RETURNING job_id
), marked AS (
    UPDATE jobs SET is_suspect = true, notices = notices || $2::text, idempotency_key = NULL
    WHERE id IN (SELECT job_id FROM used) AND state = 'succeeded'
)
SELECT id FROM jobs WHERE id IN (SELECT job_id FROM used) AND state <> 'succeeded'
