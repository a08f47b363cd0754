//! Jobs ask for what they need, and use all that they are charged for.

use super::*;
use crate::support::host::Hosts;

#[test]
fn a_submission_asks_for_memory_and_the_users_own_words_win() {
    with_slurm("the test of what is asked for", |slurm| {
        let cluster = Cluster::with_campaign("", ENDLESS);
        submit(slurm, &cluster, "--workers 8 -- --nodelist n1");
        wait_until("eight on one node", || {
            slurm.run("squeue -h -t running -o %N").matches("n1").count() == 8
        });
        cubes_in(slurm, &cluster, "slurm cancel").ok();

        let meddling = "SBATCH_ACCOUNT=a SBATCH_PARTITION=whole SBATCH_TIMELIMIT=5 SBATCH_ARRAY_INX=3-4 \
                        SBATCH_JOB_NAME=x SBATCH_NO_REQUEUE=1 SBATCH_WAIT=1";
        for (variables, flags, expected) in [
            ("", "--cpus 4 --", "MinMemoryCPU=123M TimeLimit=04:00:00"),
            ("", "-- --mem 1G", "MinMemoryNode=1G"),
            ("", "-- --mem-per-cpu=77", "MinMemoryCPU=77M"),
            ("", "-- --mem-bind=none", "MinMemoryCPU=400M"),
            ("SBATCH_MEM_PER_NODE=900", "--", "MinMemoryNode=900M"),
            (meddling, "--", "Account=a Partition=whole TimeLimit=00:05:00 ArrayTaskId=0 Requeue=1"),
            (
                meddling,
                "--account b --partition main --time 1h --",
                "Account=b Partition=main TimeLimit=01:00:00",
            ),
        ] {
            let job = submit_with(slurm, &cluster, variables, &format!("--workers 1 {flags} --hold"));
            let shown = slurm.run(&format!("scontrol show job {job}"));
            let has = |field| shown.split_whitespace().any(|shown| shown == field);
            assert!(expected.split(' ').all(has), "{expected}:\n{shown}");
        }
        for (script, memory) in [("workers", "400M"), ("nodes", "200M"), ("coordinator", "2G")] {
            let job = sbatch(slurm, &cluster, "", &format!("--hold --nodes 1 {DEPLOY}/{script}.sbatch"));
            assert_eq!(slurm.run(&format!("squeue -h -o %m -j {job}")), memory);
        }
    });
}

#[test]
fn a_submission_is_split_to_fit_or_refused_with_its_reason() {
    with_slurm("the test of large submissions", |slurm| {
        let cluster = Cluster::start("");
        cubes_in(slurm, &cluster, "slurm submit --workers 1").fails(1, "no campaign is running");
        cluster.create("c", ENDLESS);
        cubes_in(slurm, &cluster, "slurm submit --workers 10001").fails(1, "at most 10000 jobs");
        cluster.run("campaign pause c").ok();
        cubes_in(slurm, &cluster, "slurm submit --workers 1").fails(1, "no campaign is running");
        cubes_in(slurm, &cluster, "slurm submit --workers 1 --campaign c").fails(1, "c is not running");
        cubes_in(slurm, &cluster, "slurm submit --workers 1 --campaign d").fails(2, "no campaign named");
        assert_eq!(slurm.run("squeue -h"), "");

        submit(slurm, &cluster, "--workers 25 --anyway -- --hold");
        assert_eq!(slurm.run("squeue -h --array").lines().count(), 25);
        assert_eq!(cubes_in(slurm, &cluster, "slurm cancel").ok(), "cancelled 3 job arrays\n");
    });
}

#[test]
fn every_cpu_of_a_whole_node_is_used() {
    with_slurm("the test of whole nodes", |slurm| {
        let (cluster, hosts) = (Cluster::start(""), Hosts::new());
        let large = format!("LD_PRELOAD={} PRETEND_CPUS=64", hosts.library().display());
        let uses_both_nodes = |name: &str, start: &dyn Fn() -> String| {
            cluster.create(name, SMALL);
            let job = start();
            cluster.campaign_ends_as(name, SMALL);
            wait_for_empty_queue(slurm);
            let threads =
                format!("SELECT threads FROM progress.workers WHERE slurm_job = '{job}' ORDER BY 1");
            assert_eq!(cluster.sql(&threads), "4\n8", "{name}");
        };
        uses_both_nodes("array", &|| submit_with(slurm, &cluster, &large, "--workers 2 --partition whole"));

        let inherited = format!("{large} SLURM_CPUS_PER_TASK=4 SRUN_CPUS_PER_TASK=1 SLURM_MEM_PER_NODE=100");
        uses_both_nodes("wide", &|| {
            sbatch(slurm, &cluster, &inherited, &format!("-N 2 {DEPLOY}/nodes.sbatch"))
        });

        // With nothing exported, the script finds cubes in a home folder where the manual installs it.
        let (home, script) = (cluster.state().display(), cluster.state().join("edited.sbatch"));
        std::fs::create_dir_all(cluster.state().join(".local/bin")).unwrap();
        std::os::unix::fs::symlink(CUBES, cluster.state().join(".local/bin/cubes")).unwrap();
        let edit = format!("\nexport HOME={home} CUBES_ACCESS={home} {large}\nPATH=/usr/bin:/bin\nPATH=");
        std::fs::write(&script, include_str!("../../deploy/nodes.sbatch").replace("\nPATH=", &edit)).unwrap();
        let bare = format!("-N 2 {}", script.display());
        uses_both_nodes("bare", &|| sbatch(slurm, &cluster, "SBATCH_EXPORT=NONE", &bare));
    });
}
