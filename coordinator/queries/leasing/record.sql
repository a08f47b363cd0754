-- All that bears on whether worker $1 may have a unit.
SELECT s.state AS "state!: WorkerState", s.barred_for, w.failures, w.serial,
       (SELECT version FROM barred_kernels WHERE version = w.kernel_version) AS barred_kernel,
       s.unit_id AS unit, (SELECT serial FROM units WHERE id = s.unit_id AND ending IS NULL) AS unit_serial
FROM workers w JOIN worker_states s ON s.id = w.id WHERE w.id = $1
