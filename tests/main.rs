//! End-to-end tests: the real binary, with real Postgres, gRPC, Slurm and a browser, all on loopback.

mod support;

mod audit;
mod certificates;
mod chaos;
mod checkpoints;
mod cross_checks;
mod curves;
mod dashboard;
mod database;
mod failures;
mod faults;
mod fleet;
mod hosts;
mod hunts;
mod input;
mod leases;
mod maps;
mod nodes;
mod operating;
mod orders;
mod plan;
mod repair;
mod results;
mod run;
mod scale;
mod scheduling;
mod security;
mod slurm;
mod stages;
mod upgrades;
mod verify;
mod views;
mod wishes;
