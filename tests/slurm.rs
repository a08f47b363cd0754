//! `cubes slurm` and the scripts in `deploy`, against real `slurmctld`, `slurmd` and `sbatch`.

use crate::support::slurm::Slurm;
use crate::support::*;

const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy");

fn with_slurm(test: &'static str, body: fn(&Slurm)) {
    // On a thread of its own, since the thread stays in Slurm's network namespace.
    let in_namespace = move || Slurm::start().map_or_else(|reason| skip(test, reason), |slurm| body(&slurm));
    std::thread::spawn(in_namespace).join().unwrap();
}

fn cubes_in(slurm: &Slurm, cluster: &Cluster, arguments: &str) -> Output {
    Output::of(slurm.adopt(&mut cluster.command(arguments)))
}

fn submit(slurm: &Slurm, cluster: &Cluster, flags: &str) -> String {
    let said = cubes_in(slurm, cluster, &format!("slurm submit {flags}")).ok();
    said.split_whitespace().last().unwrap().to_owned()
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
fn jobs_requeue_themselves_and_only_ours_are_shown_and_cancelled() {
    with_slurm("the Slurm job test", |slurm| {
        let cluster = Cluster::with_campaign("", ENDLESS);
        let refused = cubes_in(slurm, &cluster, "slurm submit --workers 1 --partition 'no $such \"one\"'");
        refused.fails(1, "sbatch refused the job").fails(1, r#"invalid partition specified: no $such "one""#);

        // A worker that can never succeed ends its job.
        let wrong = cluster.changed_access(|access| access.token.0.truncate(9));
        let doomed = submit(slurm, &cluster, &format!("--workers 1 --access {}", wrong.display()));
        wait_for_empty_queue(slurm);
        assert!(slurm.run(&format!("scontrol show job {doomed}")).contains("JobState=FAILED"));

        // Slurm's shortest limit is a minute, so the worker is told of a shorter one.
        let foreign = slurm.run("sbatch --parsable --job-name cubes --wrap 'sleep 600'");
        let short = "--export=ALL,SLURM_JOB_START_TIME=1000,SLURM_JOB_END_TIME=1004 --job-name 'my $job'";
        let ours = submit(slurm, &cluster, &format!("--workers 1 -- {short}"));
        wait_until("a requeue", || !slurm.run(&format!("scontrol show job {ours}")).contains("Restarts=0"));
        let status = cubes_in(slurm, &cluster, "slurm status").ok();
        assert!(status.lines().count() == 2 && status.contains(&format!("\n{ours}_")), "{status}");
        assert_eq!(cubes_in(slurm, &cluster, "slurm cancel").ok(), "cancelled 1 job array\n");
        wait_until("only the foreign job", || slurm.run("squeue -h -o %i") == foreign);
    });
}

#[test]
fn the_editable_scripts_run_a_whole_campaign() {
    with_slurm("the test of the deploy scripts", |slurm| {
        let cluster = Cluster::stopped("");
        let sbatch = |arguments: &str| {
            let mut command = slurm.command(&format!("sbatch --parsable {arguments}"));
            command
                .env("CUBES", CUBES)
                .env("CUBES_STATE", cluster.state())
                .env("CUBES_ACCESS", cluster.state());
            Output::of(&mut command).ok().trim().to_owned()
        };

        let coordinator = sbatch(&format!("{DEPLOY}/coordinator.sbatch --checkpoint-every 200ms"));
        let create = |name: &str| format!("campaign create {name} -k {SMALL}");
        wait_until("the coordinator", || cluster.run(&create("c")).code == Some(0));
        sbatch(&format!("--array 0-1 --cpus-per-task 1 {DEPLOY}/workers.sbatch"));
        cluster.ends_as(SMALL);
        cluster.run(&create("wide")).ok();
        cluster.run("campaign pause wide").ok();
        slurm.run(&format!("scancel {coordinator}"));
        wait_for_empty_queue(slurm);
        assert!(
            !cluster.state().join("postgres/data/postmaster.pid").exists(),
            "Postgres stops in good order"
        );

        // The next job takes the whole of the only node, so the coordinator moves out of Slurm.
        let mut coordinator = Process::start(&mut cluster.coordinator_command());
        coordinator.wait_for_log("dashboard at");
        cluster.run("campaign resume wide").ok();
        sbatch(&format!("--nodes 1 {DEPLOY}/nodes.sbatch"));
        cluster.campaign_ends_as("wide", SMALL);
        wait_for_empty_queue(slurm);
    });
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
    run("slurm submit --workers 1 --dry-run --account 'a\nrm x'").fails(2, "control character");
}
