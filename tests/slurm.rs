//! `cubes slurm` and the scripts in `deploy`, against real `slurmctld`, `slurmd` and `sbatch`.

mod allocation;
mod requeueing;

use crate::support::slurm::Slurm;
use crate::support::*;
use std::process::Command;

const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy");

fn with_slurm(test: &'static str, body: fn(&Slurm)) {
    // On a thread of its own, since the thread stays in Slurm's network namespace.
    let in_namespace = move || Slurm::start().map_or_else(|reason| skip(test, reason), |slurm| body(&slurm));
    std::thread::spawn(in_namespace).join().unwrap();
}

fn cubes_in(slurm: &Slurm, cluster: &Cluster, arguments: &str) -> Output {
    Output::of(slurm.adopt(&mut cluster.command(arguments)))
}

/// Sets variables that are given as in a shell.
fn with<'a>(variables: &str, command: &'a mut Command) -> &'a mut Command {
    command.envs(shlex::split(variables).unwrap().iter().map(|variable| variable.split_once('=').unwrap()))
}

fn submit(slurm: &Slurm, cluster: &Cluster, flags: &str) -> String {
    submit_with(slurm, cluster, "", flags)
}

/// Returns the id of the last array.
fn submit_with(slurm: &Slurm, cluster: &Cluster, variables: &str, flags: &str) -> String {
    let mut command = cluster.command(&format!("slurm submit {flags}"));
    Output::of(with(variables, slurm.adopt(&mut command))).ok().split_whitespace().last().unwrap().to_owned()
}

/// Submits one of the scripts for this cluster's state folder, and returns the job's id.
fn sbatch(slurm: &Slurm, cluster: &Cluster, variables: &str, arguments: &str) -> String {
    let mut command = slurm.command(&format!("sbatch --parsable {arguments}"));
    command.env("CUBES", CUBES).env("CUBES_STATE", cluster.state()).env("CUBES_ACCESS", cluster.state());
    Output::of(with(variables, &mut command)).ok().trim().to_owned()
}

fn wait_for_empty_queue(slurm: &Slurm) {
    wait_until("the nodes to be given back", || slurm.run("squeue -h").is_empty());
}

#[test]
fn a_campaign_survives_a_requeue_and_a_cancel_in_mid_unit() {
    with_slurm("the Slurm campaign test", |slurm| {
        let search = "57 --zmax 1e10 --dmax 1e9";
        let cluster = Cluster::with_campaign("--unit-time 1h --lease 20s", search);
        let job = submit(slurm, &cluster, "--workers 2 --time 1h --partition main");
        for (index, order) in [(0, "scontrol requeue"), (1, "scancel")] {
            cluster.wait_for_sql(&format!(
                "EXISTS (SELECT FROM progress.leases JOIN progress.workers USING (worker)
                         WHERE slurm_job = '{job}' AND slurm_array_index = '{index}' AND share_done BETWEEN 0.001 AND 0.7)"
            ));
            slurm.run(&format!("{order} {job}_{index}"));
        }
        cluster.ends_as(search);
        wait_for_empty_queue(slurm);
        let workers = cluster.sql("SELECT slurm_array_index, threads FROM progress.workers ORDER BY 1");
        assert_eq!(workers, "0|1\n0|1\n1|1");
        let log = std::fs::read_to_string(cluster.state().join(format!("cubes-{job}_0.log"))).unwrap();
        assert_eq!(log.matches("stopping in 5").count(), 2, "each start learns its time limit:\n{log}");
    });
}

#[test]
fn the_editable_scripts_run_a_whole_campaign() {
    with_slurm("the test of the deploy scripts", |slurm| {
        let cluster = Cluster::stopped("");
        let sbatch = |arguments: &str| sbatch(slurm, &cluster, "", arguments);
        let coordinator = sbatch(&format!("{DEPLOY}/coordinator.sbatch --checkpoint-every 200ms"));
        wait_until("the coordinator", || {
            cluster.run(&format!("campaign create c -k {SMALL}")).code == Some(0)
        });
        sbatch(&format!("--array 0-1 --cpus-per-task 1 {DEPLOY}/workers.sbatch"));
        cluster.ends_as(SMALL);
        slurm.run(&format!("scancel {coordinator}"));
        wait_for_empty_queue(slurm);
        assert!(
            !cluster.state().join("postgres/data/postmaster.pid").exists(),
            "Postgres stops in good order"
        );
    });
}

#[test]
fn a_slurm_test_that_cannot_run_is_skipped_except_in_ci_where_it_fails() {
    let mut without_slurm = isolated(std::env::current_exe().unwrap());
    without_slurm
        .args(["--exact", "slurm::the_editable_scripts_run_a_whole_campaign"])
        .env("PATH", "/nonexistent");
    Output::of(&mut without_slurm).fails(0, "SKIPPED");
    Output::of(without_slurm.env("CI", "true")).fails(101, "is not installed");
}

#[test]
fn a_dry_run_prints_the_editable_script_with_awkward_text_kept_plain() {
    let folder = tempfile::tempdir().unwrap();
    let awkward = folder.path().join(r#"it's a "$(touch hacked)" `dir`"#);
    std::fs::create_dir(&awkward).unwrap();
    let binary = awkward.join("cubes");
    Output::of(isolated("cp").arg(CUBES).arg(&binary)).ok();
    let flags = [
        "slurm",
        "submit",
        "--workers",
        "500",
        "--cpus",
        "16",
        "--time",
        "90min",
        "--account",
        "a b",
        "--dry-run",
    ];
    let script =
        Output::of(isolated(&binary).args(flags).args(["--", "--qos=low"]).env("CUBES_STATE", &awkward)).ok();
    for line in ["--array=0-499", "--cpus-per-task=16", "--time=01:30:00", "--account=\"a b\"", "--qos=low"] {
        assert!(script.contains(&format!("\n#SBATCH {line}\n")), "{script}");
    }
    assert_eq!(script.lines().last(), include_str!("../deploy/workers.sbatch").lines().last());

    let ran = Output::of(isolated("sh").args(["-c", &script]).current_dir(&folder));
    ran.fails(1, &format!("{}/worker.toml: it does not exist", awkward.display()));
    assert!(!folder.path().join("hacked").exists());
    let bound = run("slurm submit --workers 1 --dry-run --campaign '$(big) one'").ok();
    assert!(bound.ends_with("\"$@\" '--campaign=$(big) one'\n"), "{bound}");
    run("slurm submit --workers 1 --dry-run --account 'a\nrm x'").fails(2, "control character");
}
