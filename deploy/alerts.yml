groups:
  - name: ridge
    rules:
      - alert: RidgeDown
        expr: up{job="ridge"} == 0
        for: 5m
        annotations: { summary: The coordinator or its database is not answering. }
      - alert: RidgeQueueStalled
        expr: max by (program) (ridge_tasks{state="ready"}) > 0 and max by (program) (ridge_tasks{state="running"}) == 0
        for: 1h
        annotations: { summary: "Tasks wait for {{ $labels.program }}, and none runs. `ridge status` says why." }
      - alert: RidgeTaskWaitsLong
        expr: max by (program) (ridge_oldest_waiting_task_seconds) > 86400
        annotations: { summary: "A task has waited over a day for {{ $labels.program }}. `ridge status` says why." }
      - alert: RidgeWorkerQuarantined
        expr: ridge_workers_quarantined > 0
        for: 5m
        annotations: { summary: A worker fails every task. Run `ridge doctor` on its node. }
      - alert: RidgeLosingLeases
        expr: increase(ridge_leases_lost_total[1h]) > 10
        annotations: { summary: Workers keep dying or losing their link. }
      - alert: RidgeJobFailed
        expr: delta(ridge_jobs{state="failed"}[15m]) > 0
        annotations: { summary: A job has failed. }
