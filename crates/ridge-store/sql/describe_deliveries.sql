-- $1 deliveries, $2 the most origins to list, $3 the only keys that count, or null.
-- Unconverged poses and pieces of trajectories count as energies.
WITH counted AS (
    SELECT delivery AS id, count(*) AS energies
    FROM (SELECT key, delivery FROM energies UNION ALL SELECT key, delivery FROM unconverged UNION ALL SELECT key, delivery FROM pieces) AS stored
    WHERE $3::bytea[] IS NULL OR key = ANY ($3)
    GROUP BY delivery
), origin AS (
    SELECT worker, job_id AS job, level, version, sum(energies) AS energies, min(delivered_at) AS first, max(delivered_at) AS last
    FROM unnest($1::bigint[]) AS chosen (id) JOIN counted USING (id) JOIN deliveries USING (id)
    GROUP BY 1, 2, 3, 4
)
SELECT jsonb_build_object(
    'energies', (SELECT coalesce(sum(energies), 0) FROM origin),
    'origins', ARRAY(SELECT to_jsonb(origin) FROM origin ORDER BY last DESC LIMIT $2),
    'jobs', ARRAY(
        SELECT jsonb_build_object('id', id, 'name', name, 'owner', owner, 'state', state) FROM jobs
        WHERE id IN (SELECT job_id FROM uses JOIN unnest($1::bigint[]) AS chosen (delivery) USING (delivery)) ORDER BY id),
    'untraced', coalesce((SELECT energies FROM counted WHERE id = 0 AND 0 <> ALL ($1)), 0))
