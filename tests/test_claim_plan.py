"""The rule for which worker may take a task must not cost the claim its index."""

from harness import ROOT
from support import job, waiting

COPIES = """
    CREATE TEMPORARY TABLE probe AS SELECT * FROM tasks;
    INSERT INTO tasks OVERRIDING USER VALUE SELECT probe.* FROM probe, generate_series(1, 5000);
    ANALYZE tasks;"""
CLAIM = """claim(gen_random_uuid(), '{builtin,builtin}', '{1,""}', '[]', 1000, 1e9, 10)"""


def test_a_claim_reads_the_head_of_the_index_and_calls_no_function(service):
    waiting(service, service.submit(job()), "no worker offers builtin")
    service.sql(COPIES)
    claim = (ROOT / "crates/ridge-store/sql/claim.sql").read_text()
    prepare = f"PREPARE claim(uuid, text[], text[], jsonb, int, float8, float8) AS {claim};"
    for mode in ("force_custom_plan", "force_generic_plan"):
        plan = service.sql(f"{prepare} SET plan_cache_mode = {mode}; EXPLAIN EXECUTE {CLAIM};")
        assert "Index Scan using tasks_ready" in plan and "Sort Key: tasks" not in plan, plan
        assert "first_obstacle" not in plan, plan
