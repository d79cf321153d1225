-- $1 study, $2 the round that was read, $3 new state, $4 progress (both null to keep them), $5 findings,
-- $6 calculations left unqueued, $7 whether the step ends here, $8 its seconds, $9 the deliveries that it took in,
-- $10 the share of the new state's stage.
-- Nothing changes if another coordinator was quicker, the job has ended, or one of the deliveries has been evicted.
WITH study AS (
    UPDATE studies SET
        round = round + 1, state = coalesce($3, state), progress = coalesce($4, progress), starts_over = starts_over AND $3 IS NULL,
        stage_share = CASE WHEN $3 IS NULL THEN stage_share ELSE $10 END, findings = $5, active = $5 IS NULL, unqueued = $6, attempts = CASE WHEN $7 THEN 0 ELSE attempts END,
        driven_until = CASE WHEN NOT $7 THEN driven_until END, turn = now() + make_interval(secs => $8)
    WHERE id = $1 AND round = $2 AND active
        AND (SELECT count(*) FROM deliveries WHERE id = ANY ($9)) = cardinality($9::bigint[])
    RETURNING job_id
), job AS (
    UPDATE jobs SET state = 'running', open_studies = open_studies - ($5 IS NOT NULL)::int
    WHERE id = (SELECT job_id FROM study) AND (state = 'queued' OR $5 IS NOT NULL)
), used AS (
    INSERT INTO uses SELECT job_id, unnest($9::bigint[]) FROM study ON CONFLICT DO NOTHING
), taken_in AS (
    DELETE FROM samples WHERE study_id = $1 AND $3 IS NOT NULL AND EXISTS (SELECT FROM study)
), finished AS (
    DELETE FROM surfaces WHERE study_id = $1 AND $5 IS NOT NULL AND EXISTS (SELECT FROM study)
), next_round AS (
    UPDATE surfaces SET is_withdrawn = false
    WHERE study_id = $1 AND is_withdrawn AND $3 IS NOT NULL AND $5 IS NULL AND EXISTS (SELECT FROM study)
)
SELECT FROM study
